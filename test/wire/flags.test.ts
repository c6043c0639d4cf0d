import { expect, test } from 'vitest';
import { spawnAmux } from '../support/cli.js';
import { caughtUp, outlineOf, runTurn, transcriptOf } from '../support/conversation.js';
import { joined } from '../support/server.js';

test("acp-mux's flags take effect from the command line", async () => {
  const flags = '--meta-propagate --emit-segment-frames=false --replay-turns 1 --unsafe-debug-client-tool-broadcast';
  const amux = await spawnAmux({ args: flags.split(' ') });
  const admin = await joined(amux, 'admin');
  const agent = await amux.agents.next();
  for (const text of ['one', 'two']) await runTurn(admin, agent, text);
  expect(agent.received('session/prompt')[0].params._meta.amux.peerId).toBe('admin');
  expect(outlineOf(admin.messages)).not.toContain('segment_started');
  expect(transcriptOf((await caughtUp(amux, 'observer')).messages)).toEqual(['> two']);
  expect(agent.received('initialize')[0].params.clientCapabilities.terminal).toBe(true);
});
