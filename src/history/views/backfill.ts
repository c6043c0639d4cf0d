// History that a subscriber is sent when nothing else waits. Little of it is on its way at any time, because whatever
// comes next has to wait behind all that the kernels and proxies between the two ends have taken in.
import type { Sender } from '../../transport/transport.js';
import type { Slice } from '../log/block.js';
import { NOTHING_YET } from './history-response.js';

const FIRST_BYTES = 32 * 1024;
const FIRST_STEPS = 32;
const MOST_UNREAD_BYTES = 128 * 1024;
const BYTES_PER_CHECK = 32 * 1024;
// A client that answers no pings must still get all of it.
const LONGEST_WAIT_MS = 5000;
const PIECE_BYTES = 16 * 1024;
const DONE = { done: true, value: undefined } as const;

export class Backfill implements Iterator<Buffer> {
  readonly #transport: Sender;
  readonly #wake: () => void;
  readonly #queue: Iterator<Buffer>[] = [];
  #sentBytes = 0;
  #checkedBytes = 0;
  #readBytes = 0;
  #isPaced: boolean;
  #hasAnswered = false;

  constructor(transport: Sender, wake: () => void) {
    this.#transport = transport;
    this.#wake = wake;
    this.#isPaced = transport.whenRead !== undefined;
  }

  /** How many are waiting. */
  get length(): number {
    return this.#queue.length;
  }

  /** The start of `steps`, which keeps its place among the other messages. A short history is all start. */
  *begin(steps: Iterator<Buffer>): Generator<Buffer> {
    for (let [bytes, count] = [0, 0]; this.#queue.length === 0 && bytes < FIRST_BYTES && count < FIRST_STEPS; count++) {
      const step = steps.next();
      if (step.done) return;
      bytes += step.value.length;
      yield step.value;
    }
    this.#queue.push(steps);
  }

  /** Is done whenever it has to wait, and wakes its outbox when it has more. */
  next(): IteratorResult<Buffer> {
    if (this.#isPaced && this.#sentBytes - this.#checkedBytes >= BYTES_PER_CHECK) this.#check();
    const isReady = !this.#isPaced || this.#sentBytes - this.#readBytes < MOST_UNREAD_BYTES;
    const step = isReady ? this.#queue[0]?.next() : undefined;
    if (!step) return DONE;
    if (step.done) this.#queue.shift();
    const value = step.done ? NOTHING_YET : step.value;
    this.#sentBytes += value.length;
    return { value };
  }

  #check(): void {
    const sent = this.#sentBytes;
    const giveUp = (): void => {
      this.#isPaced = this.#hasAnswered;
      this.#wake();
    };
    if (this.#checkedBytes === 0) setTimeout(giveUp, LONGEST_WAIT_MS).unref();
    this.#checkedBytes = sent;
    this.#transport.whenRead?.(() => {
      this.#hasAnswered = true;
      this.#readBytes = sent;
      this.#wake();
    });
  }
}

/** A block is more than may be on its way at once. */
export function* inPieces(slices: Iterable<Slice>): Generator<Slice> {
  for (const { block, start, end } of slices) {
    let from = start;
    for (let index = start + 1; index < end; index++) {
      if (block.frameStart(index) - block.frameStart(from) < PIECE_BYTES) continue;
      yield { block, start: from, end: index };
      from = index;
    }
    yield { block, start: from, end };
  }
}
