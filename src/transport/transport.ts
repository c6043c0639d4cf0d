// One authenticated connection as the rest of the server sees it, whatever carries it.
import type { Closing } from '../protocol/errors.js';

/** The half that history is delivered through. */
export interface Sender {
  /** True while the peer has enough to read. Writing is still allowed, and is buffered. */
  readonly isBlocked: boolean;
  readonly unsentBytes: number;
  isOpen(): boolean;
  /** Takes whole WebSocket text frames, because history is kept in that form and shared by every reader. */
  write(frames: Buffer): void;
  /** Writes between the two calls leave together. */
  cork(): void;
  uncork(): void;
  /** Called each time the peer has read some of what was waiting. Returns a function that removes the listener. */
  onDrain(listener: () => void): () => void;
  /** Calls `listener` once the peer has read all that was written so far. Absent where that cannot be known. */
  whenRead?(listener: () => void): void;
  /** Where a connection carries several rooms, what the others have yet to send it. They share one limit. */
  backlogElsewhere?(): number;
  close(closing: Closing): void;
}

export interface Transport extends Sender {
  readonly address: string | undefined;
  /** Gets each frame from the peer, which holds one message or several. */
  onFrame: (frame: Buffer) => void;
  /** The size of the messages that wait to be sent to this connection alone. */
  queuedBytes: () => number;
  limitFrames(maxBytes: number): void;
  /** Stops or resumes reading from the peer. Its close is not reported while reading is paused. */
  setPaused(isPaused: boolean): void;
  /** Called once, as soon as either side has begun to close. */
  onEnd(listener: (closing: Closing) => void): void;
}

/** What the server needs to count a connection, keep it alive and be rid of it. */
export interface Connection extends Transport {
  /** Memory that nobody else shares: frames being received, and replies that have not been read. */
  readonly heldBytes: number;
  /** True once nothing is left of it, which may be long after it has ended. */
  readonly isDestroyed: boolean;
  onDestroyed(listener: () => void): void;
  destroy(): void;
  /** Call often. No event says that a peer has read part of a write. */
  checkProgress(): void;
  /** Call at each ping interval. Drops a peer that has gone. */
  heartbeat(): void;
}

export const CONNECTION_LOST: Closing = { code: 1006, reason: 'The connection was lost.' };
/** How long a peer has to read what it was sent before its connection ended. */
export const LONGEST_LINGER_MS = 30_000;

export interface TrafficCounter {
  bytesSent: number;
}
