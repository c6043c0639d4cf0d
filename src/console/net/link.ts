// How a page uses the client: what it loads first, when it gives up, and what it shows meanwhile.
import type { Connection, ConnectionOptions } from '../../client/connection.js';
import { ClosedError, closeCodeOf, RequestError, refusedPart, SilenceError } from '../../client/errors.js';
import { type Backoff, Reconnector } from '../../client/reconnector.js';
import { SHOWS_QUESTIONS } from '../../client/requests/question.js';
import { ResumePosition } from '../../client/resume-position.js';
import { ACP } from '../../protocol/acp.js';
import { CLOSE } from '../../protocol/errors.js';
import type { HistoryPage } from '../../protocol/history-page.js';
import { encodeCall, fieldsOf, type JsonObject, type Outcome, stringOf } from '../../protocol/jsonrpc.js';
import type { Credential } from '../access/saved.js';
import { openBrowserSocket } from './browser-socket.js';
import { describeError, get, Unreachable } from './http.js';

export type LinkStatus =
  | { readonly state: 'connecting' | 'live' }
  | { readonly state: 'offline'; readonly reason: string; readonly isAgentsFault: boolean }
  | { readonly state: 'refused'; readonly reason: string; readonly fault: 'token' | 'room' };

export interface LinkHooks {
  /** `id` is given when the server expects an answer. */
  call(method: string, params: JsonObject, id: string | undefined): void;
  /** In place of a replay. With `isContinued` it is all that was missed, and otherwise only the newest of it. */
  page(page: HistoryPage, isContinued: boolean): void;
  /** The replay is over. `attached` is the result of `session/attach`, which says how the room stands now. */
  caughtUp(attached: JsonObject): void;
  /** With the agent's `initialize` result. */
  initialized(info: JsonObject): void;
  changed(): void;
}

export const BACKOFF: Backoff = { firstMs: 400, longestMs: 10_000, resetAfterMs: 10_000 };
const PING_INTERVAL_MS = 10_000;
const FIRST_TIMEOUT_MS = 10_000;
const LONGEST_TIMEOUT_MS = 160_000;
// After that history is replayed, which needs no more than the socket.
const MOST_PAGE_FAILURES = 3;
// Someone has just picked up the phone, and is looking at a page that may be stale.
export const WAKING_TIMEOUT_MS = 3000;

export class Link {
  status: LinkStatus = { state: 'connecting' };
  readonly #credential: Credential;
  readonly #hooks: LinkHooks;
  readonly #lifetime = new AbortController();
  readonly #position = new ResumePosition();
  readonly #reconnector = new Reconnector(BACKOFF, {
    options: () => this.#options(),
    catchUp: (connection) => this.#catchUp(connection),
    dropped: (error) => this.#dropped(error),
  });
  /** Kept across reconnects, so that a new connection replaces one that the server still thinks alive. */
  #peerId = newPeerId();
  /** The handling of what has arrived while a page is awaited. */
  #held: (() => void)[] | undefined;
  /** Settles when this connection's page has been shown, if it needs one. */
  #loading: Promise<void> | undefined;
  #pageFailures = 0;
  #timeoutMs = FIRST_TIMEOUT_MS;
  /** This browser's push subscription. */
  #endpoint: string | null = null;
  /** The latest connection that `initialize` was sent on. */
  #initialized: Connection | undefined;

  constructor(credential: Credential, hooks: LinkHooks) {
    this.#credential = credential;
    this.#hooks = hooks;
    void this.#reconnector.run();
    const { signal } = this.#lifetime;
    addEventListener('online', () => this.#wake(), { signal });
    document.addEventListener('visibilitychange', () => document.hidden || this.#wake(), { signal });
    document.addEventListener('visibilitychange', () => this.#sendVisibility(), { signal });
  }

  /** While this page is visible, amux sends that subscription nothing about this room. */
  nameSubscription(endpoint: string | null = null): void {
    if (endpoint === this.#endpoint) return;
    this.#endpoint = endpoint;
    this.#sendVisibility();
  }

  /** Rejects with a RequestError, or with Unreachable. */
  async request(method: string, params: object): Promise<JsonObject> {
    try {
      return fieldsOf(await this.#openConnection().request(method, params));
    } catch (error) {
      if (!(error instanceof ClosedError)) throw error;
      throw new Unreachable('The connection dropped before amux answered. Check whether it went through.');
    }
  }

  /** Says that the page can show questions, once on each connection. Later calls then wait for a starting agent. */
  initialize(): void {
    const { connection } = this.#reconnector;
    if (!connection?.isOpen || connection === this.#initialized) return;
    this.#initialized = connection;
    // amux notes what the page can show even when the agent then fails, and the status says why it did.
    connection
      .request(ACP.initialize, SHOWS_QUESTIONS, (info) => this.#hooks.initialized(fieldsOf(info)))
      .catch(() => {});
  }

  /** Rejects with a RequestError, or with Unreachable. */
  readPage(query: Record<string, string>, timeoutMs = LONGEST_TIMEOUT_MS): Promise<HistoryPage> {
    return get(`history?${new URLSearchParams(query)}`, this.#credential.token, timeoutMs);
  }

  reply(id: string, outcome: Outcome): void {
    this.#openConnection().reply(id, outcome);
  }

  close(): void {
    this.#lifetime.abort();
    this.#reconnector.stop();
  }

  #openConnection(): Connection {
    const { connection } = this.#reconnector;
    if (!connection?.isOpen) throw new Unreachable('You are offline, so nothing was sent.');
    return connection;
  }

  #options(): ConnectionOptions {
    const { token, room } = this.#credential;
    const { query } = this.#position;
    const start: Record<string, string> =
      this.#pageFailures < MOST_PAGE_FAILURES
        ? { since: 'none', ...query, replay: 'short' }
        : (query ?? { since: '0' });
    return {
      openSocket: (query, events) => openBrowserSocket(token, query, events),
      query: { ...(room && { room }), peer_id: this.#peerId, ...start },
      heartbeat: { intervalMs: PING_INTERVAL_MS, timeoutMs: this.#timeoutMs },
      describeError,
      receive: (message) => {
        if (message.type === 'call') this.#receive(message.method, fieldsOf(message.params), stringOf(message.id));
      },
    };
  }

  #receive(method: string, params: JsonObject, id: string | undefined): void {
    this.#inOrder(() => {
      // Requests are not logged, so a stamp on one is the agent's own invention.
      if (id === undefined) this.#position.follow(method, params);
      this.#hooks.call(method, params, id);
    });
    if (method !== 'amux/session_context' || typeof params.replaySeq !== 'number') return;
    this.#loading = this.#load(String(params.roomId), String(params.logId), params.replaySeq);
    // It is awaited only once the room has answered `session/attach`.
    this.#loading.catch(() => {});
  }

  #inOrder(handle: () => void): void {
    if (this.#held) this.#held.push(handle);
    else handle();
  }

  /** Fetches the newest of what comes before the live stream, and then lets that through. */
  async #load(room: string, logId: string, lastSeq: number): Promise<void> {
    const held: (() => void)[] = [];
    const { since, log } = this.#position.query ?? {};
    const after = log === logId && Number(since) <= lastSeq ? since : undefined;
    const query = { room, before: String(lastSeq + 1), state: 'true', ...(after && { after }) };
    this.#held = held;
    const page = await this.readPage(query, FIRST_TIMEOUT_MS * 2 ** this.#pageFailures).catch((error: unknown) => {
      if (this.#held === held) this.#pageFailures += error instanceof RequestError ? MOST_PAGE_FAILURES : 1;
      throw error;
    });
    if (this.#held !== held) return;
    if (page.logId !== logId) throw new Unreachable('amux was restarted.');
    this.#held = undefined;
    this.#hooks.page(page, after !== undefined && page.before === undefined && !page.isTruncated);
    this.#position.moveTo(logId, lastSeq);
    for (const handle of held) handle();
  }

  // The response queues behind the replay, so it marks the end of it.
  async #catchUp(connection: Connection): Promise<void> {
    const onStatus = (status: unknown): void => this.#receive('amux/agent_status', fieldsOf(status), undefined);
    connection.request('amux/follow_status', {}, onStatus).catch(() => {});
    this.#sendVisibility(connection);
    await connection.request('session/attach', { historyPolicy: 'none' }, (attached) =>
      this.#inOrder(() => {
        this.#timeoutMs = FIRST_TIMEOUT_MS;
        this.#pageFailures = 0;
        this.#hooks.caughtUp(fieldsOf(attached));
        this.#report({ state: 'live' });
      }),
    );
    const error = await Promise.race([this.#loading, connection.ended]);
    if (error) throw error;
  }

  #dropped(error: Error): boolean {
    const [fault, reason] = [refusedPart(error), error.message];
    this.#held = this.#loading = undefined;
    // One huge frame on a slow network looks like silence too, and has to get through in the end.
    if (error instanceof SilenceError) this.#timeoutMs = Math.min(this.#timeoutMs * 2, LONGEST_TIMEOUT_MS);
    if (closeCodeOf(error) === CLOSE.peerIdInUse) this.#peerId = newPeerId();
    const isAgentsFault = closeCodeOf(error) === CLOSE.agentCannotRun;
    this.#report(fault ? { state: 'refused', fault, reason } : { state: 'offline', reason, isAgentsFault });
    return fault === undefined;
  }

  #sendVisibility(connection = this.#reconnector.connection): void {
    connection?.send(encodeCall('amux/set_visibility', { hidden: document.hidden, endpoint: this.#endpoint }));
  }

  #wake(): void {
    if (this.status.state === 'live') this.#reconnector.connection?.check(WAKING_TIMEOUT_MS);
    else this.#reconnector.retryNow();
  }

  #report(status: LinkStatus): void {
    this.status = status;
    this.#hooks.changed();
  }
}

function newPeerId(): string {
  return `web-${crypto.getRandomValues(new Uint32Array(2)).reduce((id, part) => id + part.toString(36), '')}`;
}
