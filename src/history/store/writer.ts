// Keeps one room's log on disk. Lines are written before they are delivered, so a killed server loses nothing seen.
import { rmSync, writeFileSync } from 'node:fs';
import { codeOf, messageOf } from '../../common/errors.js';
import type { Logger } from '../../common/logger.js';
import { makeNotification } from '../../protocol/notification.js';
import { writeStateFile } from '../../state/files.js';
import { Block, Kind, type Slice, wholeBlock } from '../log/block.js';
import { Cursor } from '../log/cursor.js';
import { compact, LEAST_DISPENSABLE_SHARE, reclaimableIn } from './compaction.js';
import { encodeLines, type RoomState, type SavedState, STORE_VERSION } from './format.js';
import { writeIndex } from './index-file.js';
import { LinesFile } from './lines-file.js';
import { KEPT_ENDING } from './paths.js';
import type { HistorySettings, StoredRoom } from './reader.js';
import type { StoredFile } from './room-lines.js';

export interface WriterOptions extends HistorySettings {
  readonly roomId: string;
  readonly log: Logger;
  /** Called with the size of each write. */
  stored(bytes: number): void;
}

const SMALLEST_ROTATED_BYTES = 1024 * 1024;
// A budget drops a file at a time, so no file may be much of it.
const FILES_PER_BUDGET = 16;
// Enough that a client who was away for a moment is served from memory.
const RESIDENT_BYTES = 1024 * 1024;
// Fewer are read in no time without one.
const FEWEST_INDEXED_ENTRIES = 500;
// The state is parsed and synced whole, so it has to stay small.
const MOST_SAVED_PEERS = 32;
const MOST_PENDING_COMPACTIONS = 2;
const NO_LINES = Buffer.alloc(0);

export class RoomWriter {
  /** Why the store is not being written, while it is not. */
  failure: string | undefined;
  /** Resolves once no file is being rewritten. */
  compacted = Promise.resolve();
  readonly #room: StoredRoom;
  readonly #options: WriterOptions;
  readonly #rotateBytes: number;
  readonly #cursor: Cursor;
  readonly #file: LinesFile;
  /** The first seq that the cursor has passed and that is not on disk. */
  #missingFrom: number | undefined;
  /** The part of the state that no line accounts for, as it was last given. */
  #sessionsText: string;
  /** The rotations whose files compaction has yet to finish with. */
  #pendingCompactions = 0;

  constructor(room: StoredRoom, options: WriterOptions) {
    const { limits, maxStoreBytes = Number.POSITIVE_INFINITY } = options;
    this.#room = room;
    this.#options = options;
    this.#rotateBytes = Math.min(
      Math.max(limits.maxReplayBytes, SMALLEST_ROTATED_BYTES),
      maxStoreBytes / FILES_PER_BUDGET,
    );
    this.#cursor = new Cursor(room.history.log);
    this.#file = new LinesFile(room.paths.lines, (error) => this.#fail(error));
    this.#sessionsText = sessionsTextOf(room);
    room.lines.onUnreadable = (error, file) => this.#noteUnreadable(error, file);
    // A server that was killed may have left several to compact.
    if (room.lines.sealed.some(({ path }) => path !== room.paths.olderLines)) this.#compactSealed();
  }

  /** Whether the agent has to wait, or its replaced updates would pile up on the disk. */
  get isBehind(): boolean {
    return this.#pendingCompactions > MOST_PENDING_COMPACTIONS;
  }

  /** By path, the bytes that a file is about to lose. */
  get reclaimable(): Map<string, number> {
    const { lines, history } = this.#room;
    return new Map(lines.sealed.map((file) => [file.path, reclaimableIn(file, history.log)]));
  }

  save(state: SavedState): void {
    this.#room.saved = state;
    const text = sessionsTextOf(this.#room);
    // Every wake of a room saves what it had, and each write of the state makes all rooms wait for the disk.
    if (text !== this.#sessionsText) this.#room.isStateStale = true;
    this.#sessionsText = text;
  }

  /** Appends what the log has gained. A failure is reported once, and the stream goes on. */
  write(): void {
    const { log, segments } = this.#room.history;
    // A room that has only ever had visitors is not worth a file.
    const isWorthKeeping = segments.length > 0 || this.#room.lines.files.length > 0;
    if (isWorthKeeping && this.#room.isStateStale && !this.failure) this.#attempt(() => this.#saveState());
    for (let slice = this.#cursor.take(log.nextSeq); slice; slice = this.#cursor.take(log.nextSeq)) {
      const next = slice;
      const isInStep = isWorthKeeping && !this.failure && this.#missingFrom === undefined;
      if (!isInStep || !this.#attempt(() => this.#append(next))) this.#missingFrom ??= slice.block.seqAt(slice.start);
    }
    if (isWorthKeeping && !this.failure) this.#attempt(() => this.#tidy());
    log.release(this.#missingFrom ?? log.nextSeq, RESIDENT_BYTES);
  }

  /** Calls `onDurable` once all that was written is on the disk itself, or has failed to get there. */
  sync(onDurable: () => void): void {
    this.#recover();
    void this.#file.sync().then(onDurable);
  }

  /** Gives up the file descriptor, and the entries in memory. A later write opens the file again. */
  close(): void {
    this.write();
    this.#recover();
    const { paths, history, lines, recovery } = this.#room;
    const { log } = history;
    const isSaved = this.#file.isOpen && !this.failure && this.#attempt(() => this.#saveState());
    this.#file.close();
    log.releaseAll(this.#missingFrom ?? log.nextSeq);
    this.#cursor.take(log.nextSeq);
    if (!isSaved || recovery.openTurn || (log.length < FEWEST_INDEXED_ENTRIES && this.#file.size < RESIDENT_BYTES))
      return;
    try {
      writeIndex(paths, history, lines);
    } catch (error) {
      this.#options.log.warn({ error: messageOf(error) }, 'cannot write the index; the next visit reads all lines');
    }
  }

  /** Removes the room's oldest file, which may be its only one. False when there is none. */
  dropOldest(): boolean {
    this.write();
    const { lines, history } = this.#room;
    const [oldest] = lines.files;
    if (!oldest) return false;
    const endSeq = Math.min(lines.endOf(oldest), this.#missingFrom ?? history.log.nextSeq);
    history.log.evictBefore(endSeq);
    const isCurrent = oldest === lines.current;
    if (isCurrent) this.#file.close();
    // The state first, since it takes over the counters. But a disk that is full may need the room for it.
    this.#attempt(() => this.#saveState());
    lines.remove(oldest, endSeq);
    if (isCurrent) this.#attempt(() => this.#startFile());
    return true;
  }

  /** If someone has removed the file, the room goes on without that part of its history. */
  #noteUnreadable(error: unknown, file: StoredFile): void {
    const { lines, history } = this.#room;
    this.#options.log.error(messageOf(error));
    if (!(error instanceof Error) || codeOf(error.cause) !== 'ENOENT') return;
    const endSeq = Math.min(lines.endOf(file), history.log.residentSeq);
    if (file === lines.current) {
      this.#file.close();
      this.#missingFrom = endSeq;
    }
    history.log.evictBefore(endSeq);
    lines.remove(file, endSeq);
  }

  #recover(): void {
    if (!this.failure) return;
    const isRecovered = this.#attempt(() => {
      this.#saveState();
      this.#tidy();
    });
    if (!isRecovered) return;
    this.failure = undefined;
    this.#options.log.info('the replay store is being written again');
  }

  #append(slice: Slice): void {
    const lines = encodeLines(slice);
    this.#file.append(lines);
    this.#room.lines.noteAppended(slice.block.seqAt(slice.start));
    this.#options.stored(lines.length);
  }

  #tidy(): void {
    if (this.#missingFrom !== undefined) this.#catchUp(this.#missingFrom);
    if (this.#room.isIncomplete) rmSync(this.#room.paths.incomplete, { force: true });
    this.#room.isIncomplete = false;
    if (this.#file.size >= this.#rotateBytes) this.#rotate();
  }

  #catchUp(from: number): void {
    const { history, lines } = this.#room;
    const { log } = history;
    // Pages would go straight from the lines before to those after, as if nothing had been said in between.
    if (from < log.firstSeq && lines.keepsAll && lines.files.length > 0) {
      const gap = makeNotification('amux/replay_gap', { roomId: this.#options.roomId, firstReplaySeq: log.firstSeq });
      this.#append(wholeBlock(Block.of(gap, Kind.event, from, Date.now(), log.tail.segment)));
      this.#missingFrom = log.firstSeq;
    }
    for (const slice of log.slices({ from, to: log.nextSeq })) {
      this.#append(slice);
      this.#missingFrom = slice.block.seqAt(slice.end - 1) + 1;
    }
    this.#missingFrom = undefined;
  }

  /** Without a budget it waits until the older lines are spent, unless the file can be made smaller. */
  #rotate(): void {
    const { history, lines } = this.#room;
    const { current, dispensable, keepsAll } = lines;
    const older = lines.sealed.filter((file) => !keepsAll && !file.path.endsWith(KEPT_ENDING));
    const isSpent = (file: StoredFile): boolean => lines.endOf(file) <= history.log.firstSeq;
    const canShrink =
      dispensable.presenceBytes + dispensable.replacedBytes >= this.#file.size * LEAST_DISPENSABLE_SHARE;
    const isDue = keepsAll || canShrink || (current && current.firstSeq <= history.log.firstSeq);
    if (!current || !isDue) return;
    this.#saveState();
    this.#file.close();
    for (const file of older.filter(isSpent)) lines.remove(file, lines.endOf(file));
    lines.seal(current, history.log.nextSeq);
    this.#startFile();
    this.#compactSealed();
  }

  /** All of them, since the last update in a file is replaced only after it is sealed. */
  #compactSealed(): void {
    const { history, lines, paths } = this.#room;
    this.#pendingCompactions++;
    this.compacted = this.compacted
      .then(async () => {
        for (const file of lines.sealed)
          if (reclaimableIn(file, history.log) > 0) await compact(lines, file, history.log, `${paths.olderLines}.tmp`);
      })
      .catch((error: unknown) => this.#options.log.warn({ error: messageOf(error) }, 'cannot compact a stored file'))
      .finally(() => this.#pendingCompactions--);
  }

  #startFile(): void {
    this.#file.size = 0;
    this.#file.append(NO_LINES);
  }

  #saveState(): void {
    const { history, lines, recovery, saved } = this.#room;
    const state: RoomState = {
      v: STORE_VERSION,
      roomId: this.#options.roomId,
      logId: history.logId,
      nextSeq: history.log.nextSeq,
      firstSeq: history.log.firstSeq,
      firstPresenceSeq: history.log.firstPresenceSeq,
      ledger: recovery,
      segments: history.segments,
      ...saved,
      latestState: history.latestState.map((block) => encodeLines(wholeBlock(block)).toString().trimEnd()),
      standing: lines.keepsAll ? history.standing.saved(MOST_SAVED_PEERS) : undefined,
    };
    writeStateFile(this.#room.paths.state, state);
    this.#room.isStateStale = false;
  }

  #attempt(action: () => void): boolean {
    try {
      action();
      return true;
    } catch (error) {
      this.#fail(error);
      return false;
    }
  }

  #fail(error: unknown): void {
    const isNews = !this.failure;
    this.failure = messageOf(error);
    this.#room.isIncomplete = true;
    if (!isNews) return;
    this.#options.log.error(
      { error: this.failure },
      'cannot write the replay store; history stays in memory, and writing is tried again after each turn',
    );
    // An empty file usually still fits on a full disk. If it does not, there is nothing more to try.
    this.#attempt(() => writeFileSync(this.#room.paths.incomplete, '', { mode: 0o600 }));
  }
}

function sessionsTextOf({ history, saved }: StoredRoom): string {
  return JSON.stringify([history.segments, saved.session, saved.wanted]);
}
