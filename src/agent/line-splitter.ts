// Splits a byte stream into lines without decoding it, and without ever buffering more than the limit.
import type { JsonObject } from '../protocol/jsonrpc.js';
import { Skimmer } from '../protocol/skimmer.js';

const NEWLINE = 0x0a;
const CARRIAGE_RETURN = 0x0d;
// A line that comes a byte at a time would otherwise cost a hundred times its length.
const MOST_LOOSE_PIECES = 1024;

export interface LineHandlers {
  /** The line is `bytes[start..end)`, without its line ending. Empty lines are skipped. */
  line(bytes: Buffer, start: number, end: number): void;
  /** A line has passed the limit, and the rest of it will be discarded. */
  overflow?(): void;
  /** The discarded line has ended. `envelope` has its top-level fields, if it was JSON. */
  discarded?(envelope: JsonObject): void;
}

export class LineSplitter {
  readonly #maxBytes: number;
  readonly #handlers: LineHandlers;
  #pieces: Buffer[] = [];
  #loosePieces = 0;
  #bufferedBytes = 0;
  #skimmer: Skimmer | undefined;

  constructor(maxBytes: number, handlers: LineHandlers) {
    this.#maxBytes = maxBytes;
    this.#handlers = handlers;
  }

  push(chunk: Buffer): void {
    let start = 0;
    for (let end = chunk.indexOf(NEWLINE); end !== -1; end = chunk.indexOf(NEWLINE, start)) {
      if (this.#bufferedBytes === 0 && end - start <= this.#maxBytes) {
        this.#emit(chunk, start, end);
      } else {
        this.#buffer(chunk.subarray(start, end));
        this.end();
      }
      start = end + 1;
    }
    if (start < chunk.length) this.#buffer(chunk.subarray(start));
  }

  /** Ends the line in progress, as the end of the stream does. */
  end(): void {
    const skimmer = this.#skimmer;
    const line = Buffer.concat(this.#pieces);
    this.#pieces = [];
    this.#loosePieces = 0;
    this.#bufferedBytes = 0;
    this.#skimmer = undefined;
    if (skimmer) this.#handlers.discarded?.(skimmer.envelope());
    else this.#emit(line, 0, line.length);
  }

  #buffer(piece: Buffer): void {
    this.#bufferedBytes += piece.length;
    this.#pieces.push(piece);
    if (this.#bufferedBytes > this.#maxBytes) {
      this.#discard();
    } else if (++this.#loosePieces === MOST_LOOSE_PIECES) {
      this.#pieces.push(Buffer.concat(this.#pieces.splice(-MOST_LOOSE_PIECES)));
      this.#loosePieces = 0;
    }
  }

  #discard(): void {
    if (!this.#skimmer) {
      this.#skimmer = new Skimmer();
      this.#handlers.overflow?.();
    }
    for (const held of this.#pieces.splice(0)) this.#skimmer.push(held);
  }

  #emit(bytes: Buffer, start: number, end: number): void {
    const last = end > start && bytes[end - 1] === CARRIAGE_RETURN ? end - 1 : end;
    if (last > start) this.#handlers.line(bytes, start, last);
  }
}
