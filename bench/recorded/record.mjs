// Records the updates that real agents write while they do the task, into NAME.jsonl. As root:
//   node test/interop/harness/install.mjs
//   sh test/interop/harness/isolate.sh node bench/recorded/record.mjs
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { createInterface } from 'node:readline';
import { PACKAGES } from '../../test/interop/harness/packages.mjs';
import { claude } from '../../test/interop/harness/recipes/claude.mjs';
import { hermes } from '../../test/interop/harness/recipes/hermes.mjs';
import { createSandbox, writeFile } from '../../test/interop/harness/sandbox.mjs';
import { startModel } from './model.mjs';
import { FILES, TURNS } from './task.mjs';

// `_meta` is what amux tells each agent that it can show.
const AGENTS = {
  claude: { recipe: claude, _meta: { terminal_output: true, terminal_output_delta: true } },
  hermes: { recipe: hermes },
};
// These describe the agent in its vendor's words, and come once a session.
const LEFT_OUT = ['available_commands_update', 'config_option_update'];
// What the agents themselves say of an edit is blanked out, and keeps its length.
const VENDOR_SENTENCE = /(?<=")(?:The file|File created|Preparing) [^"\\]*/g;

for (const [name, agent] of Object.entries(AGENTS)) {
  const lines = await record(name, agent);
  writeFileSync(join(import.meta.dirname, `${name}.jsonl`), `${lines.join('\n')}\n`);
  console.log(`${name} ${PACKAGES[name].version}: ${lines.length} updates`);
}

async function record(name, { recipe, _meta }) {
  const { home, cwd, argv, remove } = createSandbox(name);
  const replies = [];
  const model = await startModel(replies, cwd);
  const { args, env, files } = recipe({ url: model.url, key: 'dummy-key', config: 'default' });
  for (const [file, content] of Object.entries(files)) writeFile(join(home, file), content);
  for (const [file, content] of Object.entries(FILES)) writeFile(join(cwd, file), content);
  const [command, ...rest] = argv([PACKAGES[name].bin, ...args], env);
  const child = spawn(command, rest, { stdio: ['pipe', 'pipe', 'ignore'] });
  const exited = once(child, 'exit');
  const { call, updates } = connect(child);
  try {
    await call('initialize', { protocolVersion: 1, clientCapabilities: { _meta } });
    const { sessionId, modes } = await call('session/new', { cwd, mcpServers: [] });
    // In claude's own mode a second model judges each command.
    if (modes?.currentModeId === 'auto') await call('session/set_mode', { sessionId, modeId: 'default' });
    updates.length = 0;
    for (const turn of TURNS) {
      replies.push(...turn.replies);
      await call('session/prompt', { sessionId, prompt: [{ type: 'text', text: turn.prompt }] });
      if (replies.length > 0) throw new Error(`${name} ended a turn ${replies.length} replies early: ${turn.prompt}`);
    }
    return updates
      .map((line) => line.replaceAll(cwd, '/home/user/backoff').replaceAll(dirname(cwd), '/home/user'))
      .map((line) => line.replace(VENDOR_SENTENCE, (sentence) => sentence.replace(/[a-z]/gi, 'x')));
  } finally {
    child.kill();
    await exited;
    model.close();
    await remove();
  }
}

/** A client that allows whatever it is asked, and keeps each update as it was written. */
function connect(child) {
  const send = (message) => child.stdin.write(`${JSON.stringify({ jsonrpc: '2.0', ...message })}\n`);
  const lines = createInterface({ input: child.stdout })[Symbol.asyncIterator]();
  const updates = [];
  let lastId = 0;
  async function call(name, given) {
    send({ id: ++lastId, method: name, params: given });
    for (let line = await lines.next(); !line.done; line = await lines.next()) {
      const { id, method, params, result, error } = JSON.parse(line.value);
      if (error) throw new Error(`${name} failed: ${error.message}`);
      if (method === undefined) return result;
      if (method === 'session/update' && !LEFT_OUT.includes(params.update.sessionUpdate)) updates.push(line.value);
      if (method !== 'session/request_permission') continue;
      const { optionId } = params.options.find(({ kind }) => kind === 'allow_once');
      send({ id, result: { outcome: { outcome: 'selected', optionId } } });
    }
    throw new Error(`The agent exited during ${name}`);
  }
  return { call, updates };
}
