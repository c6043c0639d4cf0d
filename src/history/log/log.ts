// A room's one log. It serves live delivery, replay and resume, and keeps its history within bounds.
import type { RawNotification } from '../../protocol/notification.js';
import { Block, frameSizeOf, Kind, type SegmentTag, type Slice } from './block.js';
import { emptySpan, type Span } from './spans.js';

export interface Bounds {
  readonly maxBytes: number;
  /** `Infinity` for unbounded. */
  readonly maxTurns: number;
}

/** Sequence numbers `from` up to, but not including, `to`. */
export interface Range {
  from: number;
  to: number;
}

/** A log whose entries are all in the store. */
export interface LogIndex {
  readonly firstSeq: number;
  readonly firstPresenceSeq: number;
  readonly turns: readonly Range[];
  readonly spans: readonly Span[];
}

const SMALLEST_BLOCK = 4 * 1024;
const LARGEST_BLOCK = 256 * 1024;
// Presence is dropped a block at a time, oldest first, once there is this much of it.
const PRESENCE_BUDGET = 1024 * 1024;
// Dropping replaced updates looks at every block, so it waits for this share of the limit.
const LEAST_REPLACED_SHARE = 1 / 32;

export class Log {
  /** The block being written. */
  tail: Block;
  nextSeq = 1;
  /** History starts here. Earlier entries may still be on their way to a subscriber who is behind. */
  firstSeq = 1;
  /** The store may hold joins and leaves before this, which history has dropped. */
  firstPresenceSeq = 1;
  /** The turns in history, oldest first. A running turn ends at `Infinity`. */
  readonly turns: Range[] = [];
  readonly #bounds: Bounds;
  /** The part of history before `#blocks`, oldest first. */
  #spans: Span[] = [];
  #blocks: Block[];
  /** Where history starts in the first block. */
  #firstIndex = 0;
  #conversationBytes = 0;
  #presenceBytes = 0;
  /** The seqs of entries in `#blocks` that a later one has replaced. */
  readonly #replaced = new Set<number>();
  #replacedBytes = 0;

  constructor(bounds: Bounds) {
    this.#bounds = bounds;
    this.tail = new Block(SMALLEST_BLOCK, { number: 0, sessionId: undefined }, 0);
    this.#blocks = [this.tail];
  }

  /** How many bytes the log has taken in, evicted ones included. */
  get position(): number {
    return this.tail.position + this.tail.used;
  }

  get length(): number {
    const stored = this.#spans.reduce((sum, span) => sum + span.conversationCount + span.presenceCount, 0);
    return this.#blocks.reduce((sum, block) => sum + block.count, stored - this.#firstIndex);
  }

  /** History from here on is in memory. */
  get residentSeq(): number {
    return Math.max(this.firstSeq, this.#spans.at(-1)?.to ?? 0);
  }

  /** Whole only after `releaseAll`. */
  get index(): LogIndex {
    return { firstSeq: this.firstSeq, firstPresenceSeq: this.firstPresenceSeq, turns: this.turns, spans: this.#spans };
  }

  /** For a log that has no entries yet. */
  restore({ firstSeq, firstPresenceSeq, turns, spans }: LogIndex): void {
    this.firstSeq = firstSeq;
    this.firstPresenceSeq = firstPresenceSeq;
    for (const turn of turns) this.turns.push(turn);
    this.#spans = [...spans];
    for (const span of spans) {
      this.#conversationBytes += span.conversationBytes;
      this.#presenceBytes += span.presenceBytes;
    }
  }

  append(notification: RawNotification, kind: Kind, time: number): void {
    const size = frameSizeOf(notification);
    if (!this.tail.hasRoomFor(size)) {
      this.#addBlock(Math.max(size, Math.min(LARGEST_BLOCK, this.tail.bytes.length * 2)), this.tail.segment);
    }
    this.tail.add(notification, kind, this.nextSeq++, time);
    if (kind === Kind.presence) this.#presenceBytes += size;
    else this.#conversationBytes += size;
  }

  /** A later entry says all that this one did, so it no longer counts, and it goes before any turn does. */
  markReplaced(seq: number, size: number): void {
    if (seq < this.firstSeq) return;
    this.#conversationBytes -= size;
    const span = seq < this.residentSeq ? this.#spans.findLast(({ from }) => from <= seq) : undefined;
    if (span) {
      span.conversationBytes -= size;
    } else {
      this.#replaced.add(seq);
      this.#replacedBytes += size;
    }
  }

  startSegment(segment: SegmentTag): void {
    this.#addBlock(SMALLEST_BLOCK, segment);
  }

  /** The next entry begins a turn, to which the `reserved` unused numbers before it also belong. */
  startTurn(reserved = 0): void {
    const from = this.nextSeq - reserved;
    this.endTurn(from);
    this.turns.push({ from, to: Number.POSITIVE_INFINITY });
  }

  /** The last entry ended the turn. */
  endTurn(to = this.nextSeq): void {
    const turn = this.turns.at(-1);
    if (turn && turn.to > to) turn.to = to;
  }

  /** What memory holds of a range. The slices stay readable whatever is evicted later. */
  slices({ from, to }: Range): Slice[] {
    const first = Math.max(from, this.firstSeq);
    const slices: Slice[] = [];
    for (const block of this.#blocks) {
      if (block.count === 0 || block.seqAt(block.count - 1) < first) continue;
      if (block.seqAt(0) >= to) break;
      const slice = { block, start: block.indexOf(first), end: block.indexOf(to) };
      if (slice.start < slice.end) slices.push(slice);
    }
    return slices;
  }

  /** Evicts what is over the bounds: whole turns first, then the oldest frames of the last one. */
  trim(deliveredUpTo = this.position): void {
    const { maxBytes, maxTurns } = this.#bounds;
    if (maxTurns === 0) this.evictBefore(this.nextSeq);
    else if (this.turns.length > maxTurns) this.evictBefore(this.turns.at(-maxTurns)?.from ?? 0);
    while (this.#conversationBytes > maxBytes) {
      const nextTurn = this.turns.find(({ from }) => from > this.firstSeq);
      if (nextTurn) this.evictBefore(nextTurn.from);
      else this.#evictWhile(() => this.#conversationBytes > maxBytes);
    }
    const isOver = this.#conversationBytes + this.#replacedBytes > maxBytes;
    if (isOver && this.#replacedBytes > maxBytes * LEAST_REPLACED_SHARE) this.#dropReplaced(deliveredUpTo);
    if (this.#presenceBytes > PRESENCE_BUDGET) this.#dropOldPresence(deliveredUpTo);
  }

  evictBefore(seq: number): void {
    this.#evictWhile((candidate) => candidate < seq);
    this.firstSeq = Math.max(this.firstSeq, seq);
  }

  /** Lets go of the blocks that the store has, which are those before `storedSeq`, but for the last `keptBytes`. */
  release(storedSeq: number, keptBytes: number): void {
    for (let [block, next] = this.#blocks; block && next; [block, next] = this.#blocks) {
      if (this.position - next.position < keptBytes || block.indexOf(storedSeq) < block.count) return;
      this.#summarize(block);
      this.#blocks.shift();
      this.#firstIndex = 0;
    }
  }

  releaseAll(storedSeq: number): void {
    if (this.tail.count > 0) this.#addBlock(SMALLEST_BLOCK, this.tail.segment);
    this.release(storedSeq, 0);
  }

  #summarize(block: Block): void {
    if (this.#firstIndex === block.count) return;
    const firstSeq = block.seqAt(this.#firstIndex);
    let nextTurn = this.turns.findLastIndex(({ from }) => from <= firstSeq) + 1;
    let span = emptySpan(firstSeq);
    this.#spans.push(span);
    for (let index = this.#firstIndex; index < block.count; index++) {
      const seq = block.seqAt(index);
      if (seq >= (this.turns[nextTurn]?.from ?? Number.POSITIVE_INFINITY)) {
        nextTurn++;
        span = emptySpan(seq);
        this.#spans.push(span);
      }
      span.to = seq + 1;
      if (block.kindAt(index) === Kind.presence) {
        span.presenceBytes += block.frameSize(index);
        span.presenceCount++;
      } else {
        if (!this.#forgetReplaced(block, index)) span.conversationBytes += block.frameSize(index);
        span.conversationCount++;
      }
    }
  }

  /** A span goes whole, so a turn that is over the limit by itself loses up to a block more than it would in memory. */
  #evictWhile(shouldEvict: (seq: number) => boolean): void {
    for (let span = this.#spans[0]; span && shouldEvict(span.from); span = this.#spans[0]) {
      this.#conversationBytes -= span.conversationBytes;
      this.#presenceBytes -= span.presenceBytes;
      this.firstSeq = span.to;
      this.#spans.shift();
    }
    while (this.#spans.length === 0) {
      const block = this.#blocks[0] as Block;
      const index = this.#firstIndex;
      if (index === block.count) {
        if (block === this.tail) break;
        this.#blocks.shift();
        this.#firstIndex = 0;
        continue;
      }
      if (!shouldEvict(block.seqAt(index))) break;
      if (block.kindAt(index) === Kind.presence) this.#presenceBytes -= block.frameSize(index);
      else if (!this.#forgetReplaced(block, index)) this.#conversationBytes -= block.frameSize(index);
      this.firstSeq = block.seqAt(index) + 1;
      this.#firstIndex++;
    }
    while (this.turns[0] && this.turns[0].to <= this.firstSeq) this.turns.shift();
  }

  /** False when the entry was not replaced. */
  #forgetReplaced(block: Block, index: number): boolean {
    if (this.#replacedBytes === 0 || !this.#replaced.delete(block.seqAt(index))) return false;
    this.#replacedBytes -= block.frameSize(index);
    return true;
  }

  #dropReplaced(deliveredUpTo: number): void {
    const oldest = [...this.#replaced].reduce((least, seq) => Math.min(least, seq), this.nextSeq);
    this.#rewriteBlocks(deliveredUpTo, (block) =>
      block.seqAt(block.count - 1) < oldest ? block : block.without((index) => this.#forgetReplaced(block, index)),
    );
  }

  #dropOldPresence(deliveredUpTo: number): void {
    const isOver = (): boolean => this.#presenceBytes > PRESENCE_BUDGET / 2;
    for (const span of this.#spans) {
      if (!isOver()) return;
      this.#presenceBytes -= span.presenceBytes;
      span.presenceBytes = span.presenceCount = 0;
      this.firstPresenceSeq = Math.max(this.firstPresenceSeq, span.to);
    }
    this.#rewriteBlocks(deliveredUpTo, (block) => {
      if (!(block.kinds & Kind.presence) || !isOver()) return block;
      for (let index = block.indexOf(this.firstSeq); index < block.count; index++) {
        if (block.kindAt(index) === Kind.presence) this.#presenceBytes -= block.frameSize(index);
      }
      this.firstPresenceSeq = Math.max(this.firstPresenceSeq, block.seqAt(block.count - 1) + 1);
      return block.without((index) => block.kindAt(index) === Kind.presence);
    });
  }

  /** Live readers follow the same blocks, so only those that all of them have passed are rewritten. */
  #rewriteBlocks(deliveredUpTo: number, rewrite: (block: Block) => Block): void {
    const kept: Block[] = [];
    for (const block of this.#blocks) {
      const isPassed = block.next !== undefined && block.next.position <= deliveredUpTo;
      const replacement = isPassed ? rewrite(block) : block;
      if (isPassed && replacement.count === 0) continue;
      const previous = kept.at(-1);
      if (previous) previous.next = replacement;
      kept.push(replacement);
    }
    this.#blocks = kept;
    this.#firstIndex = (kept[0] as Block).indexOf(this.firstSeq);
  }

  #addBlock(size: number, segment: SegmentTag): void {
    const block = new Block(size, segment, this.position);
    this.tail.next = block;
    this.tail = block;
    this.#blocks.push(block);
  }
}
