// A subscriber on a real WebSocket.
import { onTestFinished } from 'vitest';
import { WebSocket } from 'ws';
import { selected } from './agent.js';
import { Peer } from './inbox.js';

export class Client extends Peer {
  /** The text of every frame received. */
  frames = [];
  /** Set by `join`. */
  sessionId;

  constructor(socket) {
    super();
    this.socket = socket;
    this.closed = new Promise((resolve) =>
      socket.once('close', (code, reason) => resolve({ code, reason: String(reason) })),
    );
    socket.on('message', (data) => {
      this.frames.push(String(data));
      this.inbox.push(JSON.parse(data));
    });
  }

  /** The `update` of every `session/update` received. */
  get updates() {
    return this.received('session/update').map(({ params }) => params.update);
  }

  /** All that the agent has said. */
  get text() {
    return this.updates
      .map((update) => (update.sessionUpdate === 'agent_message_chunk' ? update.content.text : ''))
      .join('');
  }

  send(message) {
    this.socket.send(typeof message === 'string' ? message : JSON.stringify(message));
  }

  async join(params = { cwd: '/', mcpServers: [] }) {
    await this.call('initialize', { protocolVersion: 1 });
    const result = await this.call('session/new', params);
    this.sessionId = result.sessionId;
    return result;
  }

  /** Resolves to the whole response, when the turn ends or is refused. */
  prompt(text = 'hello') {
    return this.request('session/prompt', { sessionId: this.sessionId, prompt: [{ type: 'text', text }] });
  }

  /** Answers the next permission request, and resolves to it. */
  async answer(optionId) {
    const request = await this.next('session/request_permission');
    this.reply(request, selected(optionId));
    return request;
  }

  /** Resolves once amux has handled all that this client sent, and the client has all that amux had for it by then. */
  async sync() {
    await this.request('$/ping');
  }

  close() {
    this.socket.close();
    return this.closed;
  }
}

/** Rejects with `{status, headers, body}` when the upgrade is refused. */
export function openClient(url, { protocols, ...options } = {}) {
  const socket = new WebSocket(url, protocols, options);
  const client = new Client(socket);
  onTestFinished(() => socket.terminate());
  return new Promise((resolve, reject) => {
    socket.on('open', () => resolve(client)).on('error', reject);
    socket.on('unexpected-response', async (_request, response) => {
      const body = Buffer.concat(await response.toArray()).toString();
      reject({ status: response.statusCode, headers: response.headers, body });
    });
  });
}
