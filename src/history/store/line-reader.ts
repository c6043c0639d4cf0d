// Reads whole lines at any place in a file of the store. Lines are in the order of their seqs, so none needs an index.
import { closeSync, fstatSync, openSync, readSync } from 'node:fs';
import { LONGEST_HEAD, seqIn } from './format.js';

const NEWLINE = 0x0a;
const BATCH_BYTES = 64 * 1024;
const FIRST_BATCH_BYTES = 4 * 1024;
const PROBE_BYTES = 2048;

export class LineReader {
  readonly size: number;
  readonly #file: number;

  /** The file is open only during `use`, so a reader who is slow or has gone holds no descriptor. */
  static with<Result>(path: string, use: (reader: LineReader) => Result): Result {
    const file = openSync(path, 'r');
    try {
      return use(new LineReader(file));
    } finally {
      closeSync(file);
    }
  }

  private constructor(file: number) {
    this.#file = file;
    this.size = fstatSync(file).size;
  }

  /** At least one line that starts at `offset`, with its newline. Empty when no whole line is left. */
  linesFrom(offset: number, size: number): Buffer {
    const bytes = this.#read(offset, size);
    const end = bytes.lastIndexOf(NEWLINE) + 1;
    if (end > 0 || bytes.length < size) return bytes.subarray(0, end);
    return this.#read(offset, (this.#lineEnd(offset + size, this.size) ?? offset) - offset);
  }

  /** Where a batch of lines that ends at `offset` starts. */
  batchStartBefore(offset: number, batchBytes: number): number {
    for (let size = batchBytes; size < offset; size *= 2) {
      const start = this.#lineEnd(offset - size, offset - size / 2);
      if (start !== undefined) return start;
    }
    return 0;
  }

  /** Where the first line starts whose seq is at least `seq`. */
  offsetOf(seq: number): number {
    let [low, high] = [0, this.size];
    while (low < high) {
      const middle = Math.floor((low + high) / 2);
      const start = middle === low ? low : (this.#lineEnd(middle - 1, high) ?? high);
      const end = start < high && this.seqAt(start) < seq ? this.#lineEnd(start, this.size) : undefined;
      if (end === undefined) high = middle;
      else low = end;
    }
    return low;
  }

  /** Of the first line from `offset` on that has one. `Infinity` when none has. */
  seqAt(offset: number): number {
    for (let at = offset; ; ) {
      const head = seqIn(this.#read(at, LONGEST_HEAD));
      if (head !== undefined) return head;
      const lines = this.linesFrom(at, PROBE_BYTES);
      if (lines.length === 0) return Number.POSITIVE_INFINITY;
      const length = lines.indexOf(NEWLINE) + 1;
      const seq = seqIn(lines.subarray(0, length), true);
      if (seq !== undefined) return seq;
      at += length;
    }
  }

  /** Just past the first newline in `from..to`. */
  #lineEnd(from: number, to: number): number | undefined {
    for (let at = from, size = PROBE_BYTES; at < to; at += size, size = Math.min(size * 4, 1024 * 1024)) {
      const found = this.#read(at, Math.min(size, to - at)).indexOf(NEWLINE);
      if (found !== -1) return at + found + 1;
    }
    return undefined;
  }

  #read(offset: number, size: number): Buffer {
    const bytes = Buffer.allocUnsafe(size);
    return bytes.subarray(0, readSync(this.#file, bytes, 0, size, offset));
  }
}

/** The first batches are small, because code that V8 has yet to compile is slow over a large one. */
export function batchBytesAfter(readBytes: number): number {
  return Math.min(BATCH_BYTES, FIRST_BATCH_BYTES + 2 * Math.floor(readBytes / 128));
}

/** Where each line of a batch starts, and where it ends without its newline. */
export function* linesOf(batch: Buffer): Generator<[start: number, end: number]> {
  for (let start = 0, end = batch.indexOf(NEWLINE); end !== -1; start = end + 1, end = batch.indexOf(NEWLINE, start))
    yield [start, end];
}
