// Keeps a page in its room: connects, resumes from the last frame it saw, and knows when trying again is pointless.
import { CLOSE, type Closing } from '../../protocol/errors.js';
import { PERMISSION_METHOD } from '../../protocol/events.js';
import { type JsonObject, stringOf } from '../../protocol/jsonrpc.js';
import type { Credential } from '../access/saved.js';
import { asReplay, type Notification, seqOf } from './first-load.js';
import { probe, WELCOME } from './http.js';
import { SILENT, Socket, type SocketHooks } from './socket.js';

export type LinkStatus =
  | { readonly state: 'connecting' | 'live' }
  | { readonly state: 'offline'; readonly reason: string }
  | { readonly state: 'refused'; readonly reason: string; readonly fault: 'token' | 'room' };

export interface LinkHooks {
  call: SocketHooks['call'];
  /** The replay is over. `attached` is the result of `session/attach`, which says how the room stands now. */
  caughtUp(attached: JsonObject): void;
  changed(): void;
}

const FIRST_RETRY_MS = 300;
const LONGEST_RETRY_MS = 10_000;
const FIRST_PATIENCE_MS = 10_000;
const LONGEST_PATIENCE_MS = 160_000;
// Someone has just picked up the phone, and is looking at a page that may be stale.
const WAKING_PATIENCE_MS = 3000;

export class Link {
  status: LinkStatus = { state: 'connecting' };
  socket: Socket;
  readonly #credential: Credential;
  readonly #hooks: LinkHooks;
  readonly #lifetime = new AbortController();
  /** Kept across reconnects, so that a new connection replaces one that the server still thinks alive. */
  #peerId = mintPeerId();
  #logId = '';
  #since = 0;
  /** What arrives while the first load is awaited. If that fails, history is replayed, which can be resumed. */
  #held: Notification[] | undefined = [];
  #retryMs = FIRST_RETRY_MS;
  #patienceMs = FIRST_PATIENCE_MS;
  #liveAt = Number.POSITIVE_INFINITY;
  #retry: number | undefined;

  constructor(credential: Credential, hooks: LinkHooks) {
    this.#credential = credential;
    this.#hooks = hooks;
    this.socket = this.#connect();
    const { signal } = this.#lifetime;
    addEventListener('online', () => this.#wake(), { signal });
    document.addEventListener('visibilitychange', () => document.hidden || this.#wake(), { signal });
  }

  close(): void {
    this.#lifetime.abort();
    clearTimeout(this.#retry);
    this.socket.close();
  }

  #connect(): Socket {
    const { token, room } = this.#credential;
    const start: Record<string, string> = this.#held
      ? { since: 'none', replay: 'skip' }
      : { since: String(this.#since), log: this.#logId };
    const query = { ...(room && { room }), peer_id: this.#peerId, ...start };
    return new Socket(query, token, this.#patienceMs, {
      call: (method, params, id) => this.#receive(method, params, id),
      closed: (closing) => void this.#recover(closing),
    });
  }

  #receive(method: string, params: JsonObject, id: string | undefined): void {
    if (this.#held && method !== 'amux/session_context') {
      // Attaching has permission requests offered again, so only notifications need keeping.
      if (id === undefined) this.#held.push({ method, params });
      if (id === undefined || method === PERMISSION_METHOD) return;
    }
    // Requests are not logged, so a stamp on one is the agent's own invention.
    if (id === undefined) this.#since = seqOf(params) ?? this.#since;
    if (method === 'amux/replay_gap') this.#since = 0;
    if (method === 'amux/session_context') {
      if (params.logId !== this.#logId) this.#since = 0;
      this.#logId = stringOf(params.logId) ?? '';
      this.#catchUp();
    }
    this.#hooks.call(method, params, id);
  }

  // The response queues behind the replay, so it marks the end of it.
  #catchUp(): void {
    const { socket } = this;
    socket.request('session/attach', { historyPolicy: this.#held ? 'full_lineage' : 'none' }).then(
      (attached) => {
        const missed = this.#held ? asReplay(attached.history, this.#held) : [];
        this.#held = undefined;
        for (const { method, params } of missed) this.#receive(method, params, undefined);
        this.#liveAt = performance.now();
        this.#patienceMs = FIRST_PATIENCE_MS;
        this.#hooks.caughtUp(attached);
        this.#report({ state: 'live' });
      },
      // Only a closed socket fails this, and its closing is being handled.
      () => {},
    );
  }

  async #recover(closing: Closing): Promise<void> {
    let { code, reason } = closing;
    this.#held = undefined;
    // One huge frame on a slow network looks like silence too, and has to get through in the end.
    if (closing === SILENT) this.#patienceMs = Math.min(this.#patienceMs * 2, LONGEST_PATIENCE_MS);
    if (code === CLOSE.unauthorized) return this.#report({ state: 'refused', fault: 'token', reason });
    if (code === CLOSE.badQuery) return this.#report({ state: 'refused', fault: 'room', reason });
    if (code === CLOSE.peerIdInUse) this.#peerId = mintPeerId();
    // A room that lets us in only to close again, as when its agent cannot run, must not reset the backoff.
    if (performance.now() - this.#liveAt > LONGEST_RETRY_MS) this.#retryMs = FIRST_RETRY_MS;
    const wasLive = this.status.state === 'live';
    this.#liveAt = Number.POSITIVE_INFINITY;
    if (!wasLive && !reason) {
      const verdict = await probe(this.#credential.token, this.#credential.room).catch(() => undefined);
      if (this.#lifetime.signal.aborted) return;
      if (verdict?.status === 401 || verdict?.status === 403) {
        const fault = verdict.status === 401 ? 'token' : 'room';
        return this.#report({ state: 'refused', fault, reason: verdict.message });
      }
      if (verdict?.status === WELCOME) reason = 'The server answers, but the WebSocket did not get through.';
    }
    this.#report({ state: 'offline', reason });
    this.#retry = setTimeout(() => this.#reconnect(), this.#retryMs * (0.75 + Math.random() / 2));
    this.#retryMs = Math.min(this.#retryMs * 2, LONGEST_RETRY_MS);
  }

  #reconnect(): void {
    clearTimeout(this.#retry);
    this.#retry = undefined;
    this.socket = this.#connect();
  }

  #wake(): void {
    if (this.#retry !== undefined) this.#reconnect();
    else if (this.status.state === 'live') this.socket.check(WAKING_PATIENCE_MS);
  }

  #report(status: LinkStatus): void {
    this.status = status;
    this.#hooks.changed();
  }
}

function mintPeerId(): string {
  return `web-${crypto.getRandomValues(new Uint32Array(2)).reduce((id, part) => id + part.toString(36), '')}`;
}
