// One WebSocket as a JSON-RPC peer, which notices by itself when the other end has gone silent.
import type { Closing } from '../../protocol/errors.js';
import { encodeCall, encodeReply, fieldsOf, type JsonObject, type Outcome } from '../../protocol/jsonrpc.js';
import { Refusal, Unreachable } from './http.js';

export interface SocketHooks {
  /** `id` is given when the server expects an answer. */
  call(method: string, params: JsonObject, id: string | undefined): void;
  closed(closing: Closing): void;
}

const PING_EVERY_MS = 10_000;
const SUBPROTOCOL_SAFE = /^[\w!#$%&'*+.^`|~-]+$/;

export const SILENT: Closing = { code: 1006, reason: 'The server stopped answering.' };

export class Socket {
  readonly #webSocket: WebSocket;
  readonly #hooks: SocketHooks;
  readonly #awaited = new Map<unknown, { resolve(result: JsonObject): void; reject(error: Error): void }>();
  readonly #heartbeat = setInterval(() => this.check(this.#patienceMs), PING_EVERY_MS);
  readonly #patienceMs: number;
  #lastId = 0;
  #deadline: number | undefined;

  constructor(query: Record<string, string>, token: string, patienceMs: number, hooks: SocketHooks) {
    // Proxies log URLs, so the token goes there only when it cannot be a subprotocol.
    const isSubprotocol = SUBPROTOCOL_SAFE.test(token);
    const search = new URLSearchParams(token && !isSubprotocol ? { ...query, token } : query);
    const url = new URL(`acp?${search}`, location.href).href.replace(/^http/, 'ws');
    this.#hooks = hooks;
    this.#patienceMs = patienceMs;
    this.#webSocket = new WebSocket(url, isSubprotocol ? ['acp.v1', `bearer.${token}`] : ['acp.v1']);
    this.#webSocket.onmessage = ({ data }) => this.#receive(fieldsOf(JSON.parse(data)));
    this.#webSocket.onclose = ({ code, reason }) => this.#end({ code, reason });
  }

  request(method: string, params: object): Promise<JsonObject> {
    return new Promise((resolve, reject) => {
      this.#send(encodeCall(method, params, ++this.#lastId));
      this.#awaited.set(this.#lastId, { resolve, reject });
    });
  }

  reply(id: string, outcome: Outcome): void {
    this.#send(encodeReply(id, outcome));
  }

  /** Asks for a sign of life. A page cannot see WebSocket pings, and a network that vanished closes nothing. */
  check(withinMs: number): void {
    this.#deadline ??= setTimeout(() => this.#end(SILENT), withinMs);
    if (this.#webSocket.readyState === WebSocket.OPEN) this.#send(encodeCall('$/ping', {}, 0));
  }

  /** Calls no hook. */
  close(): void {
    clearInterval(this.#heartbeat);
    clearTimeout(this.#deadline);
    this.#webSocket.onmessage = null;
    this.#webSocket.onclose = null;
    this.#webSocket.close();
    for (const { reject } of this.#awaited.values()) {
      reject(new Unreachable('The connection dropped before amux answered. Check whether it went through.'));
    }
    this.#awaited.clear();
  }

  #send(text: string): void {
    if (this.#webSocket.readyState !== WebSocket.OPEN) throw new Unreachable('You are offline, so nothing was sent.');
    this.#webSocket.send(text);
  }

  #receive({ id, method, params, result, error }: JsonObject): void {
    clearTimeout(this.#deadline);
    this.#deadline = undefined;
    if (typeof method === 'string') {
      this.#hooks.call(method, fieldsOf(params), typeof id === 'string' ? id : undefined);
      return;
    }
    const awaited = this.#awaited.get(id);
    this.#awaited.delete(id);
    if (error) awaited?.reject(new Refusal(error));
    else awaited?.resolve(fieldsOf(result));
  }

  #end(closing: Closing): void {
    this.close();
    this.#hooks.closed(closing);
  }
}
