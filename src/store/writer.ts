// Keeps one room's log on disk. Lines are written before they are delivered, so a killed server loses nothing seen.
import {
  closeSync,
  fdatasync,
  fdatasyncSync,
  fstatSync,
  ftruncateSync,
  openSync,
  renameSync,
  rmSync,
  writeFileSync,
} from 'node:fs';
import { messageOf } from '../common/errors.js';
import type { Logger } from '../common/logger.js';
import { wholeBlock } from '../history/block.js';
import { Cursor } from '../history/cursor.js';
import { writeStateFile } from '../state/files.js';
import { encodeLines, type RoomState, type SavedSession, STORE_VERSION } from './format.js';
import type { RoomPaths } from './paths.js';
import type { Restored } from './reader.js';

const SMALLEST_ROTATED_BYTES = 1024 * 1024;
// Presence events never move the start of history, so they can fill a file that rotation will not touch.
const REWRITE_FACTOR = 4;

export class RoomWriter {
  /** Why the store is not being written, while it is not. */
  failure: string | undefined;
  readonly #paths: RoomPaths;
  readonly #roomId: string;
  readonly #room: Restored;
  readonly #rotateBytes: number;
  readonly #log: Logger;
  readonly #cursor: Cursor;
  #file: number | undefined;
  #size = 0;
  #syncsRunning = 0;
  #isStateStale = true;
  /** The first seq that is not on disk, after a failed write. */
  #missingFrom: number | undefined;

  constructor(paths: RoomPaths, roomId: string, room: Restored, maxReplayBytes: number, log: Logger) {
    this.#paths = paths;
    this.#roomId = roomId;
    this.#room = room;
    this.#rotateBytes = Math.max(maxReplayBytes, SMALLEST_ROTATED_BYTES);
    this.#log = log;
    this.#cursor = new Cursor(room.history.log);
  }

  saveSession(session: SavedSession | undefined): void {
    this.#room.session = session;
    this.#isStateStale = true;
  }

  /** Appends what the log has gained. A failure is reported once, and the stream goes on. */
  write(): void {
    const { log } = this.#room.history;
    // A room that has only ever had visitors is not worth a file.
    const isWorthKeeping = this.#room.history.segments.length > 0 || this.#room.firstSeqInFile !== undefined;
    if (isWorthKeeping && this.#isStateStale && !this.failure) this.#attempt(() => this.#saveState());
    for (let slice = this.#cursor.take(log.nextSeq); slice; slice = this.#cursor.take(log.nextSeq)) {
      const firstSeq = slice.block.seqAt(slice.start);
      if (isWorthKeeping && !this.failure && this.#missingFrom === undefined) {
        const lines = encodeLines(slice);
        if (this.#attempt(() => this.#append(lines, firstSeq))) continue;
      }
      this.#missingFrom ??= firstSeq;
    }
    if (isWorthKeeping && !this.failure) this.#attempt(() => this.#tidy());
  }

  /** Calls `onDurable` once all that was written is on the disk itself, or has failed to get there. */
  sync(onDurable: () => void): void {
    this.#recover();
    if (this.#file === undefined || this.failure) {
      onDurable();
      return;
    }
    this.#syncsRunning++;
    fdatasync(this.#file, (error) => {
      this.#syncsRunning--;
      if (error && this.#file !== undefined) this.#fail(error);
      onDurable();
    });
  }

  /** Gives up the file descriptor. A later write opens the file again. */
  close(): void {
    this.write();
    this.#recover();
    if (this.#file === undefined) return;
    this.#attempt(() => this.#saveState());
    this.#attempt(() => this.#closeFile());
  }

  #recover(): void {
    if (!this.failure) return;
    const isRecovered = this.#attempt(() => {
      this.#saveState();
      this.#catchUp();
    });
    if (!isRecovered) return;
    this.failure = undefined;
    this.#log.info('the replay store is being written again');
  }

  #catchUp(): void {
    const { log } = this.#room.history;
    for (const slice of log.slices({ from: this.#missingFrom ?? log.nextSeq, to: log.nextSeq })) {
      this.#append(encodeLines(slice), slice.block.seqAt(slice.start));
      this.#missingFrom = slice.block.seqAt(slice.end - 1) + 1;
    }
    this.#missingFrom = undefined;
  }

  #append(lines: Buffer, firstSeq: number): void {
    if (this.#file === undefined) {
      this.#file = openSync(this.#paths.lines, 'a', 0o600);
      this.#size = fstatSync(this.#file).size;
    }
    try {
      writeFileSync(this.#file, lines);
    } catch (error) {
      // Half a line in the middle of the file would make all of it unreadable.
      if (fstatSync(this.#file).size > this.#size) ftruncateSync(this.#file, this.#size);
      throw error;
    }
    this.#size += lines.length;
    this.#room.firstSeqInFile ??= firstSeq;
  }

  #tidy(): void {
    if (this.#missingFrom !== undefined) this.#catchUp();
    if (this.#size < this.#rotateBytes || this.#syncsRunning > 0) return;
    const { history, firstSeqInFile = 0 } = this.#room;
    const isOlderFileSpent = history.log.firstSeq >= firstSeqInFile;
    if (!isOlderFileSpent && this.#size < this.#rotateBytes * REWRITE_FACTOR) return;
    this.#saveState();
    this.#closeFile();
    if (isOlderFileSpent) renameSync(this.#paths.lines, this.#paths.olderLines);
    else this.#rewrite();
    writeFileSync(this.#paths.lines, '', { mode: 0o600 });
    this.#size = 0;
    this.#room.firstSeqInFile = undefined;
  }

  /** Replaces the older file with all of history as it is in memory. */
  #rewrite(): void {
    const { log } = this.#room.history;
    const temporary = `${this.#paths.olderLines}.tmp`;
    const file = openSync(temporary, 'w', 0o600);
    try {
      for (const slice of log.slices({ from: 0, to: log.nextSeq })) writeFileSync(file, encodeLines(slice));
      fdatasyncSync(file);
      renameSync(temporary, this.#paths.olderLines);
    } finally {
      closeSync(file);
      rmSync(temporary, { force: true });
    }
  }

  /** Syncs in the background, since the next turn's sync covers only the next file. */
  #closeFile(): void {
    const file = this.#file;
    this.#file = undefined;
    if (file === undefined) return;
    this.#syncsRunning++;
    fdatasync(file, () => {
      this.#syncsRunning--;
      closeSync(file);
    });
  }

  #saveState(): void {
    const { history, ledger, session } = this.#room;
    const state: RoomState = {
      v: STORE_VERSION,
      roomId: this.#roomId,
      logId: history.logId,
      nextSeq: history.log.nextSeq,
      firstSeq: history.log.firstSeq,
      ledger,
      segments: history.segments,
      session,
      latestState: history.latestState.map((block) => encodeLines(wholeBlock(block)).toString().trimEnd()),
    };
    writeStateFile(this.#paths.state, state);
    this.#isStateStale = false;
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
    if (!this.failure) {
      this.#log.error(
        { error: messageOf(error) },
        'cannot write the replay store; history stays in memory, and writing is tried again after each turn',
      );
    }
    this.failure = messageOf(error);
  }
}
