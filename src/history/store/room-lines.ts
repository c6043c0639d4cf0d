// The files that hold one room's lines, oldest first, and the reading of any range of them.
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import type { Range } from '../log/log.js';
import type { FrameStore, StoredFrame } from '../log/stored-entries.js';
import { batchBytesAfter, LineReader, linesOf } from './line-reader.js';
import { KEPT_ENDING, type RoomPaths } from './paths.js';
import { damaged, FrameDecoder, framesIn, usingFile } from './stored-frames.js';

/** What a file holds that history can do without, now or once it has dropped old presence. */
export interface Dispensable {
  presenceBytes: number;
  replacedBytes: number;
  replacedSeqs: number[];
}

export interface StoredFile {
  path: string;
  /** No line in it has a lower seq. */
  readonly firstSeq: number;
  /** Grows when its lines move. */
  revision: number;
  isGone: boolean;
  /** Once it is sealed. */
  dispensable: Dispensable;
}

// What a line has around its frame, roughly.
const LINE_OVERHEAD = 80;

/** The lines were removed while they were being sent. */
export class HistoryGone extends Error {}

export class RoomLines implements FrameStore {
  /** Of the current file, and of what is yet to be written. */
  dispensable = noDispensable();
  /** Lines before this are in sealed files. */
  sealedBefore: number;
  /** Whether lines stay after the log has evicted them. */
  readonly keepsAll: boolean;
  onUnreadable: ((error: unknown, file: StoredFile) => void) | undefined;
  readonly #paths: RoomPaths;
  #files: StoredFile[];
  #removedBefore = 0;

  constructor(paths: RoomPaths, keepsAll: boolean) {
    this.#paths = paths;
    this.keepsAll = keepsAll;
    this.#files = linePathsOf(paths)
      .map((path) => ({ path, firstSeq: firstSeqIn(path) }))
      .filter(({ firstSeq }) => Number.isFinite(firstSeq))
      .sort((a, b) => Number(a.path === paths.lines) - Number(b.path === paths.lines) || a.firstSeq - b.firstSeq)
      .map(({ path, firstSeq }) => storedFile(path, firstSeq));
    this.sealedBefore = this.current?.firstSeq ?? Number.POSITIVE_INFINITY;
  }

  get firstKeptSeq(): number | undefined {
    return this.keepsAll && this.#files[0] ? Math.max(this.#files[0].firstSeq, this.#removedBefore) : undefined;
  }

  get files(): readonly StoredFile[] {
    return this.#files;
  }

  /** The file being appended to, unless it is empty. */
  get current(): StoredFile | undefined {
    const last = this.#files.at(-1);
    return last?.path === this.#paths.lines ? last : undefined;
  }

  get sealed(): StoredFile[] {
    return this.#files.filter(({ path }) => path !== this.#paths.lines);
  }

  /** The first seq that comes after the file's lines. */
  endOf(file: StoredFile): number {
    return this.#files[this.#files.indexOf(file) + 1]?.firstSeq ?? Number.POSITIVE_INFINITY;
  }

  noteAppended(seq: number): void {
    if (!this.current) this.#files.push(storedFile(this.#paths.lines, seq));
  }

  notePresence(seq: number, size: number): void {
    const dispensable = this.#dispensableAt(seq);
    if (dispensable) dispensable.presenceBytes += size + LINE_OVERHEAD;
  }

  noteReplaced(seq: number, size: number): void {
    const dispensable = this.#dispensableAt(seq);
    if (!dispensable) return;
    dispensable.replacedBytes += size + LINE_OVERHEAD;
    dispensable.replacedSeqs.push(seq);
  }

  /** Gives the current file its lasting name, so that `nextSeq` begins another. */
  seal(file: StoredFile, nextSeq: number): void {
    const { olderLines, earlier } = this.#paths;
    const isFree = !this.keepsAll && !this.#files.some(({ path }) => path === olderLines);
    const path = isFree ? olderLines : join(earlier, `${file.firstSeq}${this.keepsAll ? KEPT_ENDING : '.jsonl'}`);
    if (!isFree) mkdirSync(earlier, { recursive: true, mode: 0o700 });
    renameSync(file.path, path);
    file.path = path;
    file.dispensable = this.dispensable;
    this.dispensable = noDispensable();
    this.sealedBefore = nextSeq;
  }

  /** `endSeq` is where history goes on without it. An empty file has none, since nothing goes with it. */
  remove(file: StoredFile, endSeq = 0): void {
    rmSync(file.path, { force: true });
    file.isGone = true;
    this.#removedBefore = Math.max(this.#removedBefore, endSeq);
    this.#files = this.#files.filter((other) => other !== file);
  }

  *read(wanted: Range, isNewestFirst: boolean): Generator<StoredFrame[]> {
    const range = { ...wanted };
    // Whoever reads backwards may stop long before what has gone.
    if (!isNewestFirst) this.#requireKept(range);
    const files = this.#files.filter((file) => file.firstSeq < range.to && this.endOf(file) > range.from);
    for (const file of isNewestFirst ? files.reverse() : files) {
      try {
        const isDone = yield* readFile(file, range, isNewestFirst);
        if (isDone) return;
      } catch (error) {
        this.onUnreadable?.(error, file);
        if (!file.isGone) throw error;
      }
      if (file.isGone) this.#requireKept(range);
    }
    if (isNewestFirst) this.#requireKept(range);
  }

  #dispensableAt(seq: number): Dispensable | undefined {
    if (seq >= this.sealedBefore) return this.dispensable;
    return this.#files.findLast(({ firstSeq }) => firstSeq <= seq)?.dispensable;
  }

  #requireKept({ from, to }: Range): void {
    if (from < Math.min(to, this.#removedBefore)) throw new HistoryGone('History was dropped while it was being sent.');
  }
}

export function noDispensable(): Dispensable {
  return { presenceBytes: 0, replacedBytes: 0, replacedSeqs: [] };
}

function storedFile(path: string, firstSeq: number): StoredFile {
  return { path, firstSeq, revision: 0, isGone: false, dispensable: noDispensable() };
}

/** `Infinity` for a file without a whole line. Throws if it has lines, and none can be read. */
function firstSeqIn(path: string): number {
  const seq = usingFile(path, () => LineReader.with(path, (reader) => reader.seqAt(0)));
  return Number.isFinite(seq) ? seq : ([...framesIn(path)].flat()[0]?.seq ?? seq);
}

/** Narrows `range` to what is left to read. True when it got to the end of that. */
function* readFile(file: StoredFile, range: Range, isNewestFirst: boolean): Generator<StoredFrame[], boolean> {
  const decoder = new FrameDecoder();
  // Seqs say where the reader is. The offset only saves a search, for as long as it holds.
  let place: { offset: number; revision: number } | undefined;
  let readBytes = 0;
  while (!file.isGone) {
    const size = batchBytesAfter(readBytes);
    const { path, revision } = file;
    const known = place?.revision === revision ? place.offset : undefined;
    const { offset, batch } = usingFile(path, () =>
      LineReader.with(path, (reader) => {
        const edge = known ?? reader.offsetOf(isNewestFirst ? range.to : range.from);
        if (!isNewestFirst) return { offset: edge, batch: reader.linesFrom(edge, size) };
        const start = reader.batchStartBefore(edge, size);
        return { offset: start, batch: start < edge ? reader.linesFrom(start, edge - start) : Buffer.alloc(0) };
      }),
    );
    if (batch.length === 0) break;
    readBytes += batch.length;
    place = { offset: isNewestFirst ? offset : offset + batch.length, revision };
    const { frames, isLast } = framesWithin(batch, range, decoder, (at) => `byte ${offset + at} of ${path}`);
    if (isNewestFirst) range.to = frames[0]?.seq ?? range.to;
    else range.from = (frames.at(-1)?.seq ?? range.from - 1) + 1;
    yield frames;
    if (isLast) return true;
  }
  return false;
}

/** Those that exist. The folder's come first, oldest first, and the current file last. */
export function linePathsOf({ lines, olderLines, earlier }: RoomPaths): string[] {
  const names = existsSync(earlier) ? usingFile(earlier, () => readdirSync(earlier)) : [];
  const inFolder = names
    .filter((name) => name.endsWith('.jsonl'))
    .sort((a, b) => Number.parseInt(a, 10) - Number.parseInt(b, 10))
    .map((name) => join(earlier, name));
  return [...inFolder, ...[olderLines, lines].filter((path) => existsSync(path))];
}

/** `isLast` when the batch goes past the range. */
function framesWithin(
  batch: Buffer,
  { from, to }: Range,
  decoder: FrameDecoder,
  whereIs: (offset: number) => string,
): { frames: StoredFrame[]; isLast: boolean } {
  const frames: StoredFrame[] = [];
  let isLast = false;
  for (const [start, end] of linesOf(batch)) {
    if (start === end) continue;
    const frame = decoder.decode(batch, start, end);
    if (typeof frame === 'string') throw damaged(`The line at ${whereIs(start)}`, frame);
    if (frame.seq >= to) return { frames, isLast: true };
    if (frame.seq >= from) frames.push(frame);
    else isLast = true;
  }
  return { frames, isLast };
}
