// The small state machines that make up a room, as its handlers see them.
import type { JsonObject } from '../protocol/jsonrpc.js';
import type { AdminRequests } from './admin-requests.js';
import type { RoomEnvironment } from './environment.js';
import type { Exchange } from './exchange.js';
import type { GuestGuard } from './guest-guard.js';
import type { Permissions } from './permissions.js';
import type { PromptQueue } from './queue.js';
import type { Roster } from './roster.js';
import type { Session } from './session.js';
import type { Supervisor } from './supervisor.js';
import type { Switchboard } from './switchboard.js';
import type { ToolCalls } from './tool-calls.js';
import type { Transcript } from './transcript.js';
import type { Turns } from './turns.js';
import type { Need, WaitingList } from './waiting-list.js';

export interface RoomParts {
  readonly environment: RoomEnvironment;
  readonly transcript: Transcript;
  readonly roster: Roster;
  readonly agent: Supervisor;
  readonly session: Session;
  readonly switchboard: Switchboard;
  readonly turns: Turns;
  readonly queue: PromptQueue;
  readonly toolCalls: ToolCalls;
  readonly permissions: Permissions;
  readonly adminRequests: AdminRequests;
  readonly waiting: WaitingList;
  /** Present in a guest's room. */
  readonly guard: GuestGuard | undefined;
  /**
   * True when the need is met. Otherwise the exchange waits, and what it needs is started.
   * `setup` is for the session, should this be the message that creates it.
   */
  obtain(exchange: Exchange, need: Need, setup?: JsonObject): boolean;
  /** Starts whatever can start, after any change of state. */
  advance(): void;
  /** `_meta.amux` for a session that is live in any room. */
  liveSession(sessionId: string): JsonObject | undefined;
}
