// Stores with long conversations, which a real server writes as a client prompts it.
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { WebSocket } from 'ws';
import { amux, withServer } from '../servers.mjs';

export const UPDATES_PER_TURN = 510;
/** What the answer of a turn ends with. */
export const endOf = (turn) => `(turn ${turn})`;

export const serving =
  (store, ...flags) =>
  (port, directory) => [
    ...amux(port, directory),
    ...['--agent-cmd', `'${process.execPath}' history/agent.mjs`, '--replay-store', store, ...flags],
  ];

export async function inTemporaryFolder(use) {
  const folder = mkdtempSync(join(tmpdir(), 'amux-bench-'));
  try {
    return await use(folder);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Runs turns `from..to` in the default room. With `isKilled`, the server gets no chance to write its index. */
export function converse(server, from, to, { isKilled = false } = {}) {
  return withServer(server, async (running) => {
    const driver = await connect(running, 'admin', 'replay=skip');
    await driver.request('$/ping');
    for (let turn = from; turn < to; turn++) await driver.prompt(`turn ${turn}`);
    if (!isKilled) await running.stop();
  });
}

/** A client in the amux dialect, which parses only responses. */
export async function connect({ port, tokens }, role, query = '') {
  const socket = new WebSocket(`ws://127.0.0.1:${port}/acp?peer_id=${role}&${query}`, {
    headers: { Authorization: `Bearer ${tokens[role]}` },
  });
  const awaited = [];
  socket.on('error', () => {});
  socket.on('close', (code, reason) => {
    for (const request of awaited) request.reject(new Error(`Closed with ${code}: ${reason}`));
  });
  socket.on('message', (data) => {
    if (!data.subarray(0, 24).includes('"id":')) return;
    const { id, result, error } = JSON.parse(data);
    if (error) awaited[id].reject(new Error(error.message));
    else awaited[id].resolve(result);
  });
  await once(socket, 'open');
  const request = (method, params) =>
    new Promise((resolve, reject) =>
      socket.send(JSON.stringify({ jsonrpc: '2.0', id: awaited.push({ resolve, reject }) - 1, method, params })),
    );
  const prompt = (text) => request('session/prompt', { sessionId: 'default', prompt: [{ type: 'text', text }] });
  return { socket, request, prompt };
}
