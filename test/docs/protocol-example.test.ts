import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { startAmux, tokenOf } from '../support/server.js';

const ROOT = join(import.meta.dirname, '../..');

test('the client in docs/protocol.md runs a turn and prints the reply', async () => {
  const [, input] = readFileSync(join(ROOT, 'docs/protocol.md'), 'utf8').match(/```js\n(.*?)```/s);
  const amux = await startAmux({
    handlers: {
      'session/prompt': ({ params }, agent) => {
        agent.say(`${params.prompt[0].text} yourself`);
        return { stopReason: 'end_turn' };
      },
    },
  });
  const env = { AMUX_TOKEN: tokenOf('driver') };
  const { stdout } = await execa(process.execPath, ['--input-type=module', '-', amux.wsUrl], { cwd: ROOT, env, input });
  expect(stdout).toBe('Hello yourself\nend_turn');
});
