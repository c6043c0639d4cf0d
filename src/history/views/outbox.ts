// What one subscriber has yet to be sent: a place in the log, and its own messages in order with the log's.

import { SHARE_MS } from '../../common/steps.js';
import { CLOSE, HISTORY_UNREADABLE } from '../../protocol/errors.js';
import type { Sender } from '../../transport/transport.js';
import { textFrame } from '../../transport/websocket/frames.js';
import { Cursor } from '../log/cursor.js';
import type { Log } from '../log/log.js';
import { HistoryGone } from '../store/room-lines.js';
import { Backfill } from './backfill.js';
import type { View } from './view.js';

type Item = { readonly atSeq: number; readonly weight: number } & (
  | { readonly frame: Buffer; readonly sender?: string }
  | { readonly steps: Iterator<Buffer> }
  | { readonly run: () => void }
);

// What a waiting item costs besides its bytes, so that many small ones also reach the backlog limit.
const ITEM_WEIGHT = 256;
const REPLAY_WEIGHT = 16 * 1024;
// Other people's messages are dropped past these, so that they cannot make a reader too slow.
const MOST_PEER_BYTES = 8 * 1024 * 1024;
const MOST_BYTES_PER_SENDER = 2 * 1024 * 1024;
// How much of a replay is prepared before the rest of the server gets a turn.
const REPLAY_BYTES_PER_TICK = 128 * 1024;

export class Outbox {
  readonly transport: Sender;
  /** Absent while the subscriber is sent nothing from the log. */
  view: View | undefined;
  /** When the socket last took everything it was given. */
  progressedAt = Date.now();
  /** The log's position when this subscriber last had all of it. */
  caughtUpAt: number;
  readonly #log: Log;
  readonly #cursor: Cursor;
  readonly #wake: () => void;
  readonly #items: Item[] = [];
  /** What the waiting messages from other people hold, by credential. */
  readonly #peerBytes = new Map<string, number>();
  /** Sent only when nothing else waits. */
  #backfill: Backfill | undefined;
  #itemWeight = 0;
  #excludedBytes = 0;
  #isResting = false;
  #isDisposed = false;
  readonly #stopListening: () => void;

  /** `wake` asks for `pump` to be called soon. */
  constructor(log: Log, transport: Sender, wake: () => void) {
    this.transport = transport;
    this.#log = log;
    this.#cursor = new Cursor(log);
    this.caughtUpAt = log.position;
    this.#wake = wake;
    this.#stopListening = transport.onDrain(() => {
      this.progressedAt = Date.now();
      wake();
    });
  }

  /** Lets go of the log. A closing socket can linger, and a place in the log keeps every later block alive. */
  dispose(): void {
    this.#stopListening();
    this.#isDisposed = true;
    this.#cursor.release();
    this.#items.length = 0;
    this.#backfill = undefined;
    this.#itemWeight = 0;
    this.view = undefined;
  }

  get position(): number {
    return this.#cursor.position;
  }

  /** Live traffic that has not reached the socket. Replay does not count. */
  get bytesBehind(): number {
    return Math.max(0, this.#log.position - this.#cursor.position - this.#excludedBytes) + this.ownBytes;
  }

  /** What its own messages hold while they wait. */
  get ownBytes(): number {
    return this.#itemWeight + (this.#backfill?.length ?? 0) * REPLAY_WEIGHT;
  }

  get isBlocked(): boolean {
    return this.transport.isBlocked;
  }

  largestWaitingMessage(): number {
    return this.#items.reduce((most, { weight }) => Math.max(most, weight), this.#cursor.largestFrameAhead());
  }

  /** Sends a message after everything logged so far. */
  send(message: string | Buffer): void {
    const frame = typeof message === 'string' ? textFrame(message) : message;
    this.#add({ atSeq: this.#log.nextSeq, weight: frame.length + ITEM_WEIGHT, frame });
  }

  /** Like `send`, but apart from the backlog. False when too much from other people is unread already. */
  sendFromPeer(frame: Buffer, sender: string): boolean {
    const total = [...this.#peerBytes.values()].reduce((sum, bytes) => sum + bytes, 0);
    if (total >= MOST_PEER_BYTES || (this.#peerBytes.get(sender) ?? 0) >= MOST_BYTES_PER_SENDER) return false;
    this.#countPeerBytes(sender, frame.length + ITEM_WEIGHT);
    this.#add({ atSeq: this.#log.nextSeq, weight: 0, frame, sender });
    return true;
  }

  /** Sends frames that are made only as the socket takes them. */
  stream(steps: Iterator<Buffer>): void {
    this.#add({ atSeq: this.#log.nextSeq, weight: REPLAY_WEIGHT, steps });
  }

  /** Like `stream`, but once it has begun, whatever comes later goes ahead of what is left of it. */
  backfill(steps: Iterator<Buffer>): void {
    this.#backfill ??= new Backfill(this.transport, this.#wake);
    this.stream(this.#backfill.begin(steps));
  }

  /** Runs `run` once everything before it has been written. */
  afterwards(run: () => void): void {
    this.#add({ atSeq: this.#log.nextSeq, weight: ITEM_WEIGHT, run });
  }

  /** Leaves out the next entry to be logged. */
  skipNext(): void {
    const seq = this.#log.nextSeq;
    this.afterwards(() => this.#cursor.take(seq + 1));
  }

  /** Keeps bytes that were logged in one go, such as a loaded conversation, from counting as backlog. */
  excludeFromBacklog(bytes: number): void {
    this.#excludedBytes += bytes;
  }

  /** Writes what the socket will take of everything before `visibleSeq`. */
  pump(visibleSeq: number, now: number): void {
    if (this.#isResting || this.isBlocked || !this.transport.isOpen()) return;
    this.progressedAt = now;
    // A single stretch of the log is one write already.
    const shouldCork = this.#items.length > 0;
    if (shouldCork) this.transport.cork();
    while (!this.#isResting && !this.isBlocked && this.transport.isOpen() && this.#step(visibleSeq));
    const wasCutShort = this.isBlocked;
    if (shouldCork) this.transport.uncork();
    if (wasCutShort && !this.isBlocked) this.#wake();
    if (this.#cursor.position < this.#log.position) return;
    this.caughtUpAt = this.#log.position;
    this.#excludedBytes = 0;
  }

  #step(visibleSeq: number): boolean {
    const item = this.#items[0];
    const slice = this.#cursor.take(item ? Math.min(item.atSeq, visibleSeq) : visibleSeq);
    if (slice) {
      if (this.view) this.#write(this.view.framesOf(slice));
      return true;
    }
    if (!item && this.#backfill?.length) this.#advance(this.#backfill);
    if (!item || item.atSeq > visibleSeq) return false;
    if ('steps' in item && !this.#advance(item.steps)) return false;
    this.#items.shift();
    this.#itemWeight -= item.weight;
    if ('frame' in item && item.sender !== undefined)
      this.#countPeerBytes(item.sender, -item.frame.length - ITEM_WEIGHT);
    if ('frame' in item) this.#write(item.frame);
    else if ('run' in item) item.run();
    return true;
  }

  /** Returns true when the steps are done, and otherwise rests until the next tick. */
  #advance(steps: Iterator<Buffer>): boolean {
    const until = performance.now() + SHARE_MS;
    try {
      for (let budget = REPLAY_BYTES_PER_TICK; budget > 0 && performance.now() < until; ) {
        const step = steps.next();
        if (step.done) return true;
        this.#write(step.value);
        budget -= step.value.length;
      }
    } catch (error) {
      const reason = 'History was dropped while it was being sent. Reconnect with ?since= to resume.';
      this.transport.close(error instanceof HistoryGone ? { code: CLOSE.tooSlow, reason } : HISTORY_UNREADABLE);
      return false;
    }
    this.#isResting = true;
    setImmediate(() => {
      this.#isResting = false;
      this.#wake();
    });
    return false;
  }

  #countPeerBytes(sender: string, change: number): void {
    const bytes = (this.#peerBytes.get(sender) ?? 0) + change;
    if (bytes > 0) this.#peerBytes.set(sender, bytes);
    else this.#peerBytes.delete(sender);
  }

  #write(frames: Buffer): void {
    if (frames.length > 0) this.transport.write(frames);
  }

  #add(item: Item): void {
    if (this.#isDisposed) return;
    this.#items.push(item);
    this.#itemWeight += item.weight;
    this.#wake();
  }
}
