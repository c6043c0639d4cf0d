// What is known of every room without opening it. With a replay store, each record is a file there.
import { closeSync, existsSync, openSync, readFileSync, readSync, rmSync, statSync } from 'node:fs';
import * as z from 'zod';
import { messageOf } from '../../common/errors.js';
import type { Logger } from '../../common/logger.js';
import { roomPaths } from '../../history/store/paths.js';
import { linePathsOf } from '../../history/store/room-lines.js';
import { projectSchema } from '../../projects/projects.js';
import { worktreeSchema } from '../../projects/worktrees.js';
import { parseJson } from '../../protocol/json-text.js';
import { fieldsOf, type JsonObject, listOf, stringOf } from '../../protocol/jsonrpc.js';
import { readStateFile, writeStateFile } from '../../state/files.js';
import { titleFrom } from './record-changes.js';

const VERSION = 1;
const recordSchema = z.object({
  /** Absent for a room that someone opened by its name, which goes by its directory. */
  project: projectSchema.optional(),
  /** The directory of its session. */
  cwd: z.string(),
  /** Other directories that it has been prompted in. Its history is as private as their projects. */
  earlierCwds: z.array(z.string()).optional(),
  /** Absent for the server's own. */
  agent: z.string().optional(),
  creator: z.string().optional(),
  worktree: worktreeSchema.optional(),
  title: z.string().optional(),
  agentTitle: z.string().optional(),
  promptTitle: z.string().optional(),
  /** An editor's thread that nobody has prompted. */
  isDraft: z.boolean().optional(),
  updatedAt: z.number(),
});
export type RoomRecord = Readonly<z.infer<typeof recordSchema>>;

const SAVE_DELAY_MS = 1000;
// The first prompt follows a few events, and the agent's list of commands.
const HEAD_BYTES = 128 * 1024;
// One for all rooms, or a large store would cost megabytes to start.
let scratch: Buffer | undefined;

export class RoomRecords {
  readonly #store: string | undefined;
  readonly #log: Logger;
  readonly #records = new Map<string, RoomRecord>();
  readonly #onDisk = new Set<string>();
  readonly #unsaved = new Set<string>();
  #timer: NodeJS.Timeout | undefined;

  constructor(store: string | undefined, log: Logger) {
    this.#store = store;
    this.#log = log;
  }

  get all(): ReadonlyMap<string, RoomRecord> {
    return this.#records;
  }

  /** Reads a stored room's record, or makes one from its history. False for a draft, which is removed. */
  load(roomId: string, defaultCwd: string): boolean {
    if (this.#store === undefined) return false;
    const paths = roomPaths(this.#store, roomId);
    const saved = readStateFile(paths.record, recordSchema, { key: 'v', value: VERSION });
    // The record is written a moment after a prompt, and the server may have been killed in between.
    const promptTitle = saved?.promptTitle ?? firstPromptIn(linePathsOf(paths)[0]);
    if (saved?.isDraft && promptTitle === undefined) {
      this.delete(roomId);
      return false;
    }
    const record = saved ?? { cwd: cwdIn(paths.state) ?? defaultCwd, updatedAt: writtenAt(paths.lines) };
    this.#records.set(roomId, { ...record, promptTitle, isDraft: undefined });
    if (saved) this.#onDisk.add(roomId);
    return true;
  }

  /** In memory only. */
  set(roomId: string, record: RoomRecord): void {
    this.#records.set(roomId, record);
  }

  /** Throws when it cannot be written, and then changes nothing. */
  save(roomId: string, record: RoomRecord): void {
    if (this.#store !== undefined) {
      writeStateFile(roomPaths(this.#store, roomId).record, { v: VERSION, ...record });
      this.#onDisk.add(roomId);
    }
    this.#records.set(roomId, record);
    this.#unsaved.delete(roomId);
  }

  /** For changes that come with every turn. A record that its history can give back needs no file. */
  saveSoon(roomId: string, record: RoomRecord, isDerivable: boolean): void {
    this.#records.set(roomId, record);
    if (this.#store === undefined || (isDerivable && !this.#onDisk.has(roomId))) return;
    this.#unsaved.add(roomId);
    this.#timer ??= setTimeout(() => this.flush(), SAVE_DELAY_MS).unref();
  }

  flush(): void {
    clearTimeout(this.#timer);
    this.#timer = undefined;
    for (const roomId of this.#unsaved) {
      try {
        const record = this.#records.get(roomId);
        if (record) this.save(roomId, record);
      } catch (error) {
        this.#log.error({ room: roomId, error: messageOf(error) }, "cannot write the room's title and project");
      }
    }
  }

  /** The room has left memory. True when its record stays. */
  release(roomId: string): boolean {
    const isStored =
      this.#store !== undefined && (this.#onDisk.has(roomId) || existsSync(roomPaths(this.#store, roomId).lines));
    // A created room keeps its place, and with it the way to delete its worktree.
    const isKept = isStored || this.#records.get(roomId)?.creator !== undefined;
    if (!isKept) this.#records.delete(roomId);
    return isKept;
  }

  /** With all its stored history. The record goes last, so that history is never left without its project. */
  delete(roomId: string): void {
    const { record, ...history } = this.#store === undefined ? { record: undefined } : roomPaths(this.#store, roomId);
    for (const path of [...Object.values(history), record])
      if (path !== undefined) rmSync(path, { force: true, recursive: true });
    for (const known of [this.#records, this.#onDisk, this.#unsaved]) known.delete(roomId);
  }
}

function firstPromptIn(path: string | undefined): string | undefined {
  if (path === undefined) return undefined;
  scratch ??= Buffer.allocUnsafe(HEAD_BYTES);
  const head = scratch;
  const size = ifReadable(path, (file) => readSync(file, head));
  if (size === undefined) return '';
  const found = head.subarray(0, size).indexOf('"method":"amux/turn_started"');
  // A file that goes on past its head may well have a prompt.
  if (found === -1) return size === HEAD_BYTES ? '' : undefined;
  const end = head.subarray(0, size).indexOf('\n', found);
  const line = head.toString('utf8', head.lastIndexOf('\n', found) + 1, end === -1 ? size : end);
  return titleFrom(listOf(fieldsOf(fieldsOf(fieldsOf(parseJson(line)).frame).params).content));
}

/** Unchecked, and empty if it cannot be read. */
export function stateIn(statePath: string): JsonObject {
  return fieldsOf(ifReadable(statePath, (file) => parseJson(readFileSync(file, 'utf8'))));
}

function cwdIn(statePath: string): string | undefined {
  const { wanted, session } = stateIn(statePath);
  return stringOf(fieldsOf(fieldsOf(wanted ?? session).setup).cwd);
}

/** A file that is damaged or cannot be read is reported when the room is read. */
function ifReadable<Result>(path: string, read: (file: number) => Result): Result | undefined {
  let file: number | undefined;
  try {
    file = openSync(path, 'r');
    return read(file);
  } catch {
    return undefined;
  } finally {
    if (file !== undefined) closeSync(file);
  }
}

function writtenAt(path: string): number {
  return Math.floor(statSync(path, { throwIfNoEntry: false })?.mtimeMs ?? 0);
}
