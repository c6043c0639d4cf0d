// What `GET /history` returns.
import type { Actor } from './events.js';
import type { JsonObject } from './jsonrpc.js';

export interface HistoryEntry {
  readonly method: string;
  readonly params: JsonObject;
}

export interface HistoryPage {
  readonly logId: string;
  /** The last seq that the page covers. */
  readonly replaySeq: number;
  /** Oldest first. */
  readonly history: readonly HistoryEntry[];
  /** Those whom its events name by a peer id or a credential alone. */
  readonly peers: readonly Actor[];
  /** Asks for the page before this one. Absent when there is none. */
  readonly before?: number;
  /** Present when there was more before it, which is no longer kept. */
  readonly isTruncated?: true;
  /** When asked for: the entries before the page that still hold. */
  readonly state?: readonly HistoryEntry[];
}
