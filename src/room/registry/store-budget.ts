// Keeps the history in the replay store within --max-store-bytes, by dropping its oldest files.
import { statSync } from 'node:fs';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { isGuestRoom } from '../../access/rooms.js';
import { messageOf } from '../../common/errors.js';
import type { Logger } from '../../common/logger.js';
import { sizeInWords } from '../../common/typed-values.js';
import { roomPaths } from '../../history/store/paths.js';
import { linePathsOf } from '../../history/store/room-lines.js';
import type { Audit } from '../../state/audit.js';
import type { RoomRecords } from './records.js';
import type { Rooms } from './rooms.js';

interface Parts {
  readonly directory: string;
  readonly maxBytes: number;
  readonly rooms: Rooms;
  readonly records: RoomRecords;
  readonly audit: Audit;
  readonly log: Logger;
}

interface HistoryFile {
  readonly roomId: string;
  readonly size: number;
  readonly writtenAt: number;
}

// Going well below the limit makes the next time far off.
const SHARE_LEFT = 0.9;

export class StoreBudget {
  readonly #parts: Parts;
  /** What was last measured, and all that has been written since. */
  #bytes = 0;
  readonly #unopenable = new Set<string>();
  #checking: Promise<void> | undefined;
  #isClosed = false;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  noteStored(bytes: number): void {
    this.#bytes += bytes;
    if (this.#bytes > this.#parts.maxBytes) this.check();
  }

  check(): void {
    if (this.#isClosed) return;
    this.#checking ??= this.#enforce()
      .catch((error: unknown) => {
        this.#bytes = this.#parts.maxBytes * SHARE_LEFT;
        this.#parts.log.error({ error: messageOf(error) }, 'cannot keep the replay store within --max-store-bytes');
      })
      .finally(() => {
        this.#checking = undefined;
        this.noteStored(0);
      });
  }

  async close(): Promise<void> {
    this.#isClosed = true;
    await this.#checking;
  }

  async #enforce(): Promise<void> {
    const { maxBytes } = this.#parts;
    const { files, before } = await this.#measureWithOpenRooms();
    const dropped = new Map<string, HistoryFile[]>();
    let total = sizeOf(files);
    for (const file of toDrop(files, maxBytes)) {
      if (!(await this.#dropOldestOf(file.roomId))) continue;
      total -= file.size;
      dropped.set(file.roomId, [...(dropped.get(file.roomId) ?? []), file]);
    }
    for (const [roomId, gone] of dropped) this.#report(roomId, gone);
    // What cannot be dropped must not have the store measured at every write.
    this.#bytes += Math.min(total, maxBytes * 0.99) - before;
  }

  /** Opening a room may show that its files are about to shrink, or that they cannot be dropped. */
  async #measureWithOpenRooms(): Promise<{ files: HistoryFile[]; before: number }> {
    const { rooms, maxBytes } = this.#parts;
    const opened = new Set<string>();
    for (;;) {
      const before = this.#bytes;
      const files = await this.#measure();
      const unread = toDrop(files, maxBytes).filter(({ roomId }) => !rooms.inMemory(roomId) && !opened.has(roomId));
      if (unread.length === 0 || this.#isClosed) return { files, before };
      for (const roomId of new Set(unread.map((file) => file.roomId))) {
        opened.add(roomId);
        const refusal = await rooms.read(roomId);
        if (refusal && rooms.has(roomId) && !this.#isClosed) this.#leaveOut(roomId, refusal.reason);
      }
    }
  }

  async #measure(): Promise<HistoryFile[]> {
    const { directory, rooms, records } = this.#parts;
    const files: HistoryFile[] = [];
    for (const [roomId, { updatedAt }] of [...records.all]) {
      const transcript = rooms.inMemory(roomId)?.transcript;
      if (transcript) this.#unopenable.delete(roomId);
      if (this.#unopenable.has(roomId)) continue;
      // Replaced updates are about to go, and must not cost a turn its place.
      const reclaimable = transcript?.reclaimable;
      for (const path of linePathsOf(roomPaths(directory, roomId))) {
        const stats = statSync(path, { throwIfNoEntry: false });
        if (!stats?.size) continue;
        // A visit writes to the file too, and makes its turns no newer.
        const writtenAt = Math.min(stats.mtimeMs, updatedAt);
        files.push({ roomId, size: stats.size - (reclaimable?.get(path) ?? 0), writtenAt });
      }
      await nextTurn();
    }
    return files;
  }

  /** Its files may yet be repaired, and other rooms must not lose their history for them. */
  #leaveOut(roomId: string, reason: string): void {
    this.#unopenable.add(roomId);
    this.#parts.log.warn(
      { room: roomId, reason },
      'This room cannot be opened, so its history stays and does not count towards --max-store-bytes. Repair the room, or delete it.',
    );
  }

  /** Through the room, which has to take over the counters and the title from the lines. */
  async #dropOldestOf(roomId: string): Promise<boolean> {
    const { rooms, records } = this.#parts;
    if (!this.#isClosed) await rooms.read(roomId);
    const [room, record] = [rooms.inMemory(roomId), records.all.get(roomId)];
    if (!room || !record || this.#isClosed) return false;
    records.saveSoon(roomId, record, false);
    records.flush();
    const isDropped = room.transcript.dropOldest();
    await room.rest();
    return isDropped;
  }

  #report(roomId: string, files: HistoryFile[]): void {
    const { maxBytes, records, audit, log } = this.#parts;
    const { title, agentTitle, promptTitle } = records.all.get(roomId) ?? {};
    const bytes = sizeOf(files);
    audit({ event: 'history_dropped', room: roomId, bytes });
    log.warn(
      { room: roomId },
      `History has reached ${sizeInWords(maxBytes)}, so the oldest ${sizeInWords(bytes)} of "${title || agentTitle || promptTitle || roomId}" was dropped. To keep more, raise --max-store-bytes or delete other rooms.`,
    );
  }
}

function toDrop(files: readonly HistoryFile[], maxBytes: number): HistoryFile[] {
  let total = sizeOf(files);
  if (total <= maxBytes) return [];
  return inOrderOfDropping(files, maxBytes).filter(({ size }) => {
    const isOver = total > maxBytes * SHARE_LEFT;
    total -= size;
    return isOver;
  });
}

/** Oldest first. But neither a guest nor one runaway room may push everyone else's conversations out. */
function inOrderOfDropping(files: readonly HistoryFile[], maxBytes: number): HistoryFile[] {
  const newer = new Map<string, number>();
  const ranked = files
    .toReversed()
    .sort((a, b) => b.writtenAt - a.writtenAt)
    .map((file) => {
      const bytes = (newer.get(file.roomId) ?? 0) + file.size;
      newer.set(file.roomId, bytes);
      return { file, rank: isGuestRoom(file.roomId) ? 0 : bytes > maxBytes / 2 ? 1 : 2 };
    });
  return ranked
    .reverse()
    .sort((a, b) => a.rank - b.rank)
    .map(({ file }) => file);
}

function sizeOf(files: readonly HistoryFile[]): number {
  return files.reduce((sum, { size }) => sum + size, 0);
}
