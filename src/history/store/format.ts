// The replay store's two formats: one line for each logged frame, and a room's state.
import * as z from 'zod';
import { Fragment } from '../../common/json-bytes.js';
import { parseJson } from '../../protocol/json-text.js';
import { fieldsOf, isObject } from '../../protocol/jsonrpc.js';
import { makeNotification, rawNotification } from '../../protocol/notification.js';
import type { Slice } from '../log/block.js';
import { ByteWriter, digitCount } from '../log/byte-writer.js';
import { segmentSchema } from '../log/segments.js';
import type { StoredFrame } from '../log/stored-entries.js';
import { recoveryStateSchema } from '../recovery-state.js';
import { standingSchema } from '../standing.js';

export const STORE_VERSION = 1;

const jsonObject = z.record(z.string(), z.unknown());

const settingsSchema = z.record(z.string(), z.union([z.string(), z.boolean()]));

const savedSessionSchema = z.object({
  /** The params that the session was created with, which loading it needs again. */
  setup: jsonObject,
  /** Its modes and config options, as the agent gave them and as they changed since. */
  details: jsonObject,
  /** Ids of lost sessions whose place this one took. */
  standsInFor: z.array(z.string()),
  /** The mode, model and options that it should have. Without this, those in `details`. */
  target: settingsSchema.optional(),
  /** A mode that it entered on an admin's answer. */
  adminsMode: z.string().optional(),
});
export type SavedSession = z.infer<typeof savedSessionSchema>;

/** What every session of the room is opened with, and the settings that people chose for it. */
const wantedSchema = z.object({ setup: jsonObject, settings: settingsSchema });
export type WantedState = z.infer<typeof wantedSchema>;

export const roomStateSchema = z.object({
  v: z.literal(STORE_VERSION),
  roomId: z.string(),
  logId: z.string(),
  /** `ledger` accounts for every frame before this one. */
  nextSeq: z.int().positive(),
  firstSeq: z.int().positive(),
  /** Joins and leaves before this have been dropped, though some of their lines may be left. */
  firstPresenceSeq: z.int().positive().optional(),
  ledger: recoveryStateSchema,
  segments: z.array(segmentSchema),
  session: savedSessionSchema.optional(),
  wanted: wantedSchema.optional(),
  /** Lines for the latest commands, mode and config options, which may have left the log. */
  latestState: z.array(z.string()),
  /** For pages, which reach further back than the lines that are read to open the room. */
  standing: standingSchema.optional(),
});
export type RoomState = z.infer<typeof roomStateSchema>;

export type SavedState = Pick<RoomState, 'session' | 'wanted'>;

export const LINE_START = new Fragment(`{"v":${STORE_VERSION},"seq":`);
const LINE_END = new Fragment('}\n');
const FRAME_KEY = ',"frame":';
/** All of a line that comes before its frame. */
export const LONGEST_HEAD = 128;
const HEAD = /^\{"v":1,"seq":([1-9]\d{0,14}),"segment_id":(?:0|[1-9]\d*),"recorded_at":"([\d:.TZ-]+)","frame":/;

// Fresh memory for every write would cost more in garbage collection than the write itself.
const scratch = new ByteWriter(0);
const LARGEST_SCRATCH = 1024 * 1024;

/** The result is valid until the next call. */
export function encodeLines({ block, start, end }: Slice): Buffer {
  const size = block.frameStart(end) - block.frameStart(start) + (end - start) * LONGEST_HEAD;
  const writer = size > LARGEST_SCRATCH ? new ByteWriter(size) : scratch;
  writer.length = 0;
  writer.reserve(size);
  let time: number | undefined;
  let middle = new Fragment('');
  for (let index = start; index < end; index++) {
    if (block.timeAt(index) !== time) {
      time = block.timeAt(index);
      middle = new Fragment(
        `,"segment_id":${block.segment.number},"recorded_at":"${new Date(time).toISOString()}"${FRAME_KEY}`,
      );
    }
    writer.put(LINE_START);
    writer.decimal(block.seqAt(index), digitCount(block.seqAt(index)));
    writer.put(middle);
    writer.copyJson(block.view, block.payloadStart(index), block.frameStart(index + 1));
    writer.put(LINE_END);
  }
  return writer.written;
}

/** Undefined unless the line begins as amux writes it. */
export function headOf(
  bytes: Buffer,
  start: number,
  end: number,
): { seq: number; recordedAt: string; frameAt: number } | undefined {
  const [head, seq, recordedAt = ''] =
    HEAD.exec(bytes.toString('latin1', start, Math.min(end, start + LONGEST_HEAD))) ?? [];
  return head === undefined ? undefined : { seq: Number(seq), recordedAt, frameAt: start + head.length };
}

/** Without `isWhole`, only a line that begins as amux writes it has one. */
export function seqIn(line: Buffer, isWhole = false): number | undefined {
  const { seq } = headOf(line, 0, line.length) ?? fieldsOf(isWhole && parseJson(line.toString()));
  return typeof seq === 'number' ? seq : undefined;
}

/** The frame in a line, with its original bytes, or what is wrong with the line. */
export function decodeLine(line: Buffer): StoredFrame | string {
  let value: unknown;
  try {
    value = JSON.parse(line.toString());
  } catch {
    return 'is not JSON';
  }
  if (!isObject(value)) return 'is not an object';
  const { v, seq, recorded_at: recordedAt, frame } = value;
  if (v !== STORE_VERSION)
    return `has format version ${JSON.stringify(v)}, and this amux reads version ${STORE_VERSION}`;
  const time = typeof recordedAt === 'string' ? Date.parse(recordedAt) : Number.NaN;
  if (typeof seq !== 'number' || !Number.isSafeInteger(seq) || Number.isNaN(time))
    return 'lacks a "seq" or a "recorded_at"';
  if (!isObject(frame) || typeof frame.method !== 'string') return 'lacks a "frame"';
  const frameAt = line.indexOf(FRAME_KEY);
  // A line that another tool rewrote may have its keys in any order.
  const isAsWritten =
    frameAt !== -1 && Object.keys(value).join() === 'v,seq,segment_id,recorded_at,frame' && line.at(-1) === 0x7d;
  const notification = isAsWritten
    ? rawNotification(frame, line, frameAt + FRAME_KEY.length, line.length - 1)
    : makeNotification(frame.method, isObject(frame.params) ? frame.params : {});
  return { seq, time, notification };
}
