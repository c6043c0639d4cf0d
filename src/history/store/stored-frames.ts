// Turns the lines of the store into frames, and refuses any that would hurt the room that they go into.
import { isUtf8 } from 'node:buffer';
import { truncateSync } from 'node:fs';
import * as z from 'zod';
import { ConfigError, codeOf, messageOf } from '../../common/errors.js';
import { Fragment, viewOf } from '../../common/json-bytes.js';
import { ChunkMatcher } from '../../protocol/chunk-matcher.js';
import type { StoredFrame } from '../log/stored-entries.js';
import { decodeLine, headOf, LINE_START, LONGEST_HEAD } from './format.js';
import { batchBytesAfter, LineReader, linesOf } from './line-reader.js';

const CLOSING_BRACE = 0x7d;
const ZERO = 0x30;
// Longer than any head and its seq, so that comparing one stays inside the line.
const SHORTEST_CHUNK_LINE = LONGEST_HEAD + 32;

// The fields that the recovery state and the ACP dialect take on trust, since amux itself writes these events.
const turnId = { amuxTurnId: z.string() };
const queueItemId = { queueItemId: z.string() };
const EVENT_SHAPES = new Map<string, z.ZodType>([
  ['amux/turn_started', z.object({ ...turnId, content: z.array(z.unknown()) })],
  ['amux/queue_item_added', z.object(queueItemId)],
  ['amux/queue_item_submitted', z.object({ ...turnId, ...queueItemId })],
  ['amux/agent_request_opened', z.object({ command: z.string().optional() })],
  ['amux/peer_joined', z.object({ peerId: z.string() })],
]);

export class FrameDecoder {
  readonly #chunks = new ChunkMatcher();
  #batch: Buffer | undefined;
  #view = viewOf(Buffer.alloc(0));
  /** What stood between the seq and the frame in the last line. Lines that were written together share it. */
  #middle: { readonly bytes: Fragment; readonly time: number } | undefined;

  /** The frame in `batch[start..end)`, or what is wrong with that line. */
  decode(batch: Buffer, start: number, end: number): StoredFrame | string {
    return this.#matchChunk(batch, start, end) ?? this.#parse(batch.subarray(start, end));
  }

  /** Most lines are text chunks, and those need no parsing. */
  #matchChunk(batch: Buffer, start: number, end: number): StoredFrame | undefined {
    if (batch !== this.#batch) [this.#batch, this.#view] = [batch, viewOf(batch)];
    if (
      end - start < SHORTEST_CHUNK_LINE ||
      batch[end - 1] !== CLOSING_BRACE ||
      !LINE_START.standsAt(this.#view, start)
    )
      return undefined;
    let [at, seq] = [start + LINE_START.length, 0];
    for (let digit = (batch[at] as number) - ZERO; digit >= 0 && digit <= 9; digit = (batch[++at] as number) - ZERO)
      seq = seq * 10 + digit;
    if (seq === 0 || batch[start + LINE_START.length] === ZERO || at - start > LINE_START.length + 15) return undefined;
    if (!this.#middle?.bytes.standsAt(this.#view, at)) {
      const head = headOf(batch, start, end);
      const time = Date.parse(head?.recordedAt ?? '');
      if (!head || Number.isNaN(time)) return undefined;
      this.#middle = { bytes: new Fragment(batch.toString('latin1', at, head.frameAt)), time };
    }
    const notification = this.#chunks.match(batch, at + this.#middle.bytes.length, end - 1);
    return notification && { seq, time: this.#middle.time, notification };
  }

  #parse(line: Buffer): StoredFrame | string {
    const frame = isUtf8(line) ? decodeLine(line) : 'is not UTF-8';
    if (typeof frame === 'string') return frame;
    const { method, params } = frame.notification;
    if (!method.startsWith('amux/')) this.#chunks.learn(frame.notification);
    const [issue] = EVENT_SHAPES.get(method)?.safeParse(params).error?.issues ?? [];
    return issue ? `has an ${method} without a valid "${issue.path.join('.')}"` : frame;
  }
}

/** All of a file, in batches. Cuts off a torn last line when it gets there. */
export function* framesIn(path: string): Generator<StoredFrame[]> {
  const decoder = new FrameDecoder();
  let number = 0;
  let lastSeq = 0;
  for (let offset = 0; ; ) {
    const batch = usingFile(path, () =>
      LineReader.with(path, (reader) => {
        const lines = reader.linesFrom(offset, batchBytesAfter(offset));
        // A last line without its newline was torn by a crash, and would corrupt the next one appended.
        if (lines.length === 0 && offset < reader.size) truncateSync(path, offset);
        return lines;
      }),
    );
    if (batch.length === 0) return;
    offset += batch.length;
    const frames: StoredFrame[] = [];
    for (const [start, end] of linesOf(batch)) {
      number++;
      if (start === end) continue;
      const frame = decoder.decode(batch, start, end);
      if (typeof frame === 'string') throw damaged(`Line ${number} of ${path}`, frame);
      if (frame.seq <= lastSeq)
        throw damaged(`Line ${number} of ${path}`, `has seq ${frame.seq}, which does not follow ${lastSeq}`);
      lastSeq = frame.seq;
      frames.push(frame);
    }
    yield frames;
  }
}

/** For a line that is kept inside another file. `where` names it in errors. */
export function frameIn(text: string, where: string): StoredFrame {
  const line = Buffer.from(text);
  const frame = new FrameDecoder().decode(line, 0, line.length);
  if (typeof frame === 'string') throw damaged(where, frame);
  return frame;
}

/** Turns a system error into one that says what to do. */
export function usingFile<Result>(path: string, use: () => Result): Result {
  try {
    return use();
  } catch (error) {
    if (codeOf(error) === undefined) throw error;
    const message = `Cannot use ${path}: ${messageOf(error)}. Let this user read and write it, or move it away.`;
    throw new ConfigError(message, { cause: error });
  }
}

export function damaged(where: string, problem: string): ConfigError {
  return new ConfigError(`${where} ${problem}. Repair it, or move the room's files out of the replay store.`);
}
