// A stretch of a room's log: ready WebSocket frames back to back, with no object per frame.
import { copyJson, sharedViewOf, viewOf } from '../../common/json-bytes.js';
import type { JsonObject } from '../../protocol/jsonrpc.js';
import type { RawNotification } from '../../protocol/notification.js';
import { headerSize, payloadOffset, writeHeader } from '../../transport/websocket/frames.js';

export const Kind = {
  /** A `session/update` for the segment's own session. */
  update: 1,
  /** A `session/update` for another session, such as a subagent's. */
  foreignUpdate: 2,
  /** Any other notification from the agent. */
  notification: 4,
  event: 8,
  /** Joins, leaves and busy signals, which have a budget of their own. */
  presence: 16,
  segmentEvent: 32,
} as const;
export type Kind = (typeof Kind)[keyof typeof Kind];

const OPEN_ENDED = 128;
const BYTES_PER_ENTRY = 128;
const MOST_ENTRIES = 2048;

/** The segment that a block belongs to. Number 0 is the time before the first session. */
export interface SegmentTag {
  readonly number: number;
  readonly sessionId: string | undefined;
}

/** Entries `start..end` of a block. */
export interface Slice {
  readonly block: Block;
  readonly start: number;
  readonly end: number;
}

export class Block {
  readonly bytes: Buffer;
  /** Of `bytes`. */
  readonly view: DataView;
  /** Entry `i` is `bytes[offsets[i]..offsets[i + 1])`. */
  readonly offsets: Uint32Array;
  readonly segment: SegmentTag;
  /** How many bytes the log had taken in before this block. */
  readonly position: number;
  count = 0;
  /** Every kind in this block, as a bit mask. */
  kinds = 0;
  largestFrame = 0;
  /** A reader that is behind follows this, so blocks live exactly as long as history or a reader needs them. */
  next: Block | undefined;
  readonly #flags: Uint8Array;
  readonly #seqs: Float64Array;
  readonly #times: Float64Array;

  constructor(size: number, segment: SegmentTag, position: number, entries = entriesFor(size)) {
    this.bytes = Buffer.allocUnsafeSlow(size);
    this.view = viewOf(this.bytes);
    this.offsets = new Uint32Array(entries + 1);
    this.#flags = new Uint8Array(entries);
    this.#seqs = new Float64Array(entries);
    this.#times = new Float64Array(entries);
    this.segment = segment;
    this.position = position;
  }

  /** A block of one entry, which can outlive the part of the log that it was in. */
  static of(notification: RawNotification, kind: Kind, seq: number, time: number, segment: SegmentTag): Block {
    const block = new Block(frameSizeOf(notification), segment, 0, 1);
    block.add(notification, kind, seq, time);
    return block;
  }

  get used(): number {
    return this.offsets[this.count] as number;
  }

  hasRoomFor(frameSize: number): boolean {
    return this.count < this.#flags.length && this.used + frameSize <= this.bytes.length;
  }

  add({ bytes, start, end, envelope }: RawNotification, kind: Kind, seq: number, time: number): void {
    const payloadAt = writeHeader(this.bytes, this.used, end - start);
    copyJson(sharedViewOf(bytes), start, end - start, this.view, payloadAt);
    this.#record(payloadAt + end - start, envelope.isOpenEnded ? kind | OPEN_ENDED : kind, seq, time);
  }

  kindAt(index: number): Kind {
    return ((this.#flags[index] as number) & ~OPEN_ENDED) as Kind;
  }

  isOpenEnded(index: number): boolean {
    return ((this.#flags[index] as number) & OPEN_ENDED) !== 0;
  }

  seqAt(index: number): number {
    return this.#seqs[index] as number;
  }

  timeAt(index: number): number {
    return this.#times[index] as number;
  }

  frameStart(index: number): number {
    return this.offsets[index] as number;
  }

  frameSize(index: number): number {
    return this.frameStart(index + 1) - this.frameStart(index);
  }

  payloadStart(index: number): number {
    return payloadOffset(this.bytes, this.frameStart(index));
  }

  textAt(index: number): string {
    return this.bytes.toString('utf8', this.payloadStart(index), this.frameStart(index + 1));
  }

  messageAt(index: number): JsonObject {
    return JSON.parse(this.textAt(index));
  }

  /** The first entry whose seq is at least `seq`, or `count` when there is none. */
  indexOf(seq: number): number {
    let [low, high] = [0, this.count];
    while (low < high) {
      const middle = (low + high) >>> 1;
      if (this.seqAt(middle) < seq) low = middle + 1;
      else high = middle;
    }
    return low;
  }

  /** A tightly packed copy without some entries, or this block if none is dropped. */
  without(isDropped: (index: number) => boolean): Block {
    const kept = Array.from({ length: this.count }, (_, index) => index).filter((index) => !isDropped(index));
    if (kept.length === this.count) return this;
    const size = kept.reduce((sum, index) => sum + this.frameSize(index), 0);
    const copy = new Block(size, this.segment, this.position, kept.length);
    for (const index of kept) {
      const end =
        copy.used + this.bytes.copy(copy.bytes, copy.used, this.frameStart(index), this.frameStart(index + 1));
      copy.#record(end, this.#flags[index] as number, this.seqAt(index), this.timeAt(index));
    }
    copy.next = this.next;
    return copy;
  }

  #record(end: number, flags: number, seq: number, time: number): void {
    const index = this.count;
    this.largestFrame = Math.max(this.largestFrame, end - this.used);
    this.kinds |= flags & ~OPEN_ENDED;
    this.#flags[index] = flags;
    this.#seqs[index] = seq;
    this.#times[index] = time;
    this.offsets[index + 1] = end;
    this.count = index + 1;
  }
}

export function frameSizeOf({ start, end }: RawNotification): number {
  return headerSize(end - start) + end - start;
}

export function wholeBlock(block: Block): Slice {
  return { block, start: 0, end: block.count };
}

function entriesFor(size: number): number {
  return Math.min(MOST_ENTRIES, Math.ceil(size / BYTES_PER_ENTRY));
}
