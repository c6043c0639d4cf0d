// amux as a real process in front of a real agent. One start serves all the tests of a group.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { execa } from 'execa';
import { afterAll, afterEach, beforeAll } from 'vitest';
import { AMUX, watchText } from '../support/cli.js';
import { clientsOf, ENTRIES } from '../support/server.js';
import { prepareAgent } from './harness/index.mjs';

/** The site is filled in before the group's first test. */
export function siteFor(agentName) {
  const site = {
    agentName,
    async start() {
      const { home, stateDir, agent } = site;
      const files = ['--auth-file', join(home, 'auth.json'), '--state-dir', stateDir, '--cwd', agent.cwd];
      const flags = [...files, '--port', '0', '--session-ttl-seconds', '600', '--agent-cmd', agent.agentCmd];
      site.child = execa(process.execPath, [AMUX, ...flags], { env: { HOME: home }, reject: false });
      site.log = watchText(site.child.stderr);
      const [, url] = await watchText(site.child.stdout).until(/listening on (\S+)\n/);
      Object.assign(site, clientsOf(url), { cwd: agent.cwd });
    },
    stop() {
      site.child.kill('SIGTERM');
      return site.child;
    },
  };
  beforeAll(async () => {
    site.agent = await prepareAgent(agentName);
    site.home = mkdtempSync(join(tmpdir(), 'amux-interop-'));
    site.stateDir = join(site.home, 'state');
    writeFileSync(join(site.home, 'auth.json'), JSON.stringify({ tokens: ENTRIES }), { mode: 0o600 });
    await site.start();
  });
  afterEach(({ task }) => {
    if (task.result?.state === 'fail') console.error(site.log.text.slice(-4000));
  });
  afterAll(async () => {
    await site.stop();
    await site.agent.cleanup();
    rmSync(site.home, { recursive: true });
  });
  return site;
}

/** Answers by kind, since every agent names its options differently. */
export function optionOf({ options }, kind) {
  return { outcome: { outcome: 'selected', optionId: options.find((option) => option.kind === kind).optionId } };
}

/** The next permission request. Rejects if the turn ends first, rather than waiting for ever. */
export function requestDuring(response, client) {
  const ended = response.then((outcome) => Promise.reject(new Error(`Nobody was asked: ${JSON.stringify(outcome)}`)));
  return Promise.race([client.next('session/request_permission'), ended]);
}
