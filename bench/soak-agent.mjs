// The soak's agent. A prompt is a JSON plan for the turn: {chunks, size, asks, runsTool}.
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';

const CHUNKS_AT_ONCE = 10;
const answers = new Map();

const handlers = {
  initialize: () => ({ protocolVersion: 1, agentCapabilities: { loadSession: true } }),
  'session/new': () => ({ sessionId: randomUUID() }),
  'session/load': () => ({}),
  'session/prompt': ({ sessionId, prompt }) => runTurn(sessionId, JSON.parse(prompt[0].text)),
};

createInterface({ input: process.stdin })
  .on('close', () => process.exit())
  .on('line', async (line) => {
    const { id, method, params } = JSON.parse(line);
    if (method === undefined) answers.get(id)?.();
    else if (id !== undefined) await send({ id, result: await handlers[method](params) });
  });

async function runTurn(sessionId, { chunks, size, asks, runsTool }) {
  // Left running in a process group of its own, for amux to find.
  if (runsTool) spawn('sleep', ['300'], { detached: true, stdio: 'ignore' });
  if (asks) await askPermission(sessionId);
  for (let number = 0; number < chunks; number++) {
    const update = { sessionUpdate: 'agent_message_chunk', content: { type: 'text', text: `${number}`.padEnd(size) } };
    await send({ method: 'session/update', params: { sessionId, update } });
    if (number % CHUNKS_AT_ONCE === 0) await sleep(30);
  }
  return { stopReason: 'end_turn' };
}

async function askPermission(sessionId) {
  const id = randomUUID();
  const answered = new Promise((resolve) => answers.set(id, resolve));
  const toolCall = { toolCallId: id, kind: 'execute', rawInput: { command: 'make' } };
  const options = [{ optionId: 'yes', name: 'Yes', kind: 'allow_once' }];
  await send({ id, method: 'session/request_permission', params: { sessionId, toolCall, options } });
  await answered;
  answers.delete(id);
}

async function send(message) {
  if (!process.stdout.write(`${JSON.stringify({ jsonrpc: '2.0', ...message })}\n`)) await once(process.stdout, 'drain');
}
