// A stretch of history as it stood when it was asked for, however much later it is sent.
import { fieldsOf } from '../../protocol/jsonrpc.js';
import { Kind, type Slice } from './block.js';
import type { Range } from './log.js';

/** Reads a range that is not in memory, a block at a time. Newest first, each slice is still in order. */
export type ReadStored = (range: Range, isNewestFirst: boolean) => Iterable<Slice>;

export const EVERYTHING: Range = { from: 0, to: Number.POSITIVE_INFINITY };

export class Selection {
  readonly #held: readonly Slice[];
  readonly #stored: Range;
  readonly #readStored: ReadStored;

  /** `held` is in log order, and has nothing of `stored`. */
  constructor(held: readonly Slice[], stored: Range, readStored: ReadStored) {
    this.#held = held;
    this.#stored = stored;
    this.#readStored = readStored;
  }

  /** With single entries that history has lost. */
  with(entries: readonly Slice[]): Selection {
    const held = [...entries, ...this.#held].sort((a, b) => a.block.seqAt(a.start) - b.block.seqAt(b.start));
    return new Selection(held, this.#stored, this.#readStored);
  }

  *slices(ranges: readonly Range[] = [EVERYTHING]): Generator<Slice> {
    for (const range of ranges) {
      const [before, stored, after] = this.#parts(range);
      yield* before;
      if (stored.from < stored.to) yield* this.#readStored(stored, false);
      yield* after;
    }
  }

  *slicesNewestFirst(): Generator<Slice> {
    const [before, stored, after] = this.#parts(EVERYTHING);
    yield* after.reverse();
    if (stored.from < stored.to) yield* this.#readStored(stored, true);
    yield* before.reverse();
  }

  #parts({ from, to }: Range): [Slice[], Range, Slice[]] {
    const stored = { from: Math.max(from, this.#stored.from), to: Math.min(to, this.#stored.to) };
    const held = this.#held.flatMap(({ block, start, end }) => {
      if (block.seqAt(start) >= to || block.seqAt(end - 1) < from) return [];
      const slice = { block, start: Math.max(start, block.indexOf(from)), end: Math.min(end, block.indexOf(to)) };
      return slice.start < slice.end ? [slice] : [];
    });
    const isBefore = ({ block, start }: Slice): boolean => block.seqAt(start) < stored.from;
    return [held.filter(isBefore), stored, held.filter((slice) => !isBefore(slice))];
  }
}

/** What is left of everything without `turns`, which are in log order. */
export function rangesBetween(turns: readonly Range[]): Range[] {
  const starts = [0, ...turns.map(({ to }) => to)];
  return starts
    .map((from, index) => ({ from, to: turns[index]?.from ?? Number.POSITIVE_INFINITY }))
    .filter(({ from, to }) => from < to);
}

/** The seq of the slice's last update of a message. */
export function lastSeqOfMessage({ block, start, end }: Slice, messageId: string): number | undefined {
  const needle = Buffer.from(JSON.stringify(messageId));
  if (!block.bytes.subarray(block.frameStart(start), block.frameStart(end)).includes(needle)) return undefined;
  for (let index = end - 1; index >= start; index--) {
    if (!(block.kindAt(index) & (Kind.update | Kind.foreignUpdate))) continue;
    if (fieldsOf(fieldsOf(block.messageAt(index).params).update).messageId === messageId) return block.seqAt(index);
  }
  return undefined;
}

export function countEntries({ block, start, end }: Slice, hidden: number): number {
  let count = 0;
  for (let index = start; index < end; index++) if (!(block.kindAt(index) & hidden)) count++;
  return count;
}
