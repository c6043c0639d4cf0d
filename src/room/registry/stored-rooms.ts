// The rooms of the replay store that are not in memory: which to read at start-up, and how to read one later.
import { statSync } from 'node:fs';
import { runInShares } from '../../common/steps.js';
import { roomPaths } from '../../history/store/paths.js';
import { type HistorySettings, readRoom, type StoredRoom } from '../../history/store/reader.js';
import { fieldsOf, listOf, stringOf } from '../../protocol/jsonrpc.js';
import type { RoomReport } from '../report.js';
import { stateIn } from './records.js';

export type DormantRoom = Pick<RoomReport, 'roomId' | 'cachedSessionId' | 'replayLogLen' | 'lastExit' | 'warnings'>;

// A small store is all checked as the server starts. A large one must not make it slow to start.
const START_UP_BYTES = 512 * 1024;
const START_UP_ROOMS = 16;

export class StoredRooms {
  readonly #directory: string;
  readonly #settings: HistorySettings;
  /** The latest rooms that start-up left unread, oldest first. They are reported as dormant. */
  readonly #unread = new Map<string, DormantRoom | undefined>();

  constructor(directory: string, settings: HistorySettings) {
    this.#directory = directory;
    this.#settings = settings;
  }

  get dormant(): DormantRoom[] {
    for (const [roomId, known] of this.#unread) if (!known) this.#unread.set(roomId, this.#summaryOf(roomId));
    return [...this.#unread.values()] as DormantRoom[];
  }

  /** Both are least recently written first. */
  chooseToRead(roomIds: readonly string[]): string[] {
    let bytesLeft = START_UP_BYTES;
    const chosen = roomIds
      .slice(-START_UP_ROOMS)
      .reverse()
      .filter((roomId) => {
        const { lines, olderLines, earlier } = roomPaths(this.#directory, roomId);
        const [size = 0, olderSize = 0, folder] = [lines, olderLines, earlier].map(
          (path) => statSync(path, { throwIfNoEntry: false })?.size,
        );
        if (folder !== undefined || size + olderSize > bytesLeft) return false;
        bytesLeft -= size + olderSize;
        return true;
      });
    for (const roomId of roomIds) if (!chosen.includes(roomId)) this.#unread.set(roomId, undefined);
    return chosen.reverse();
  }

  read(roomId: string, signal: AbortSignal): Promise<StoredRoom> {
    return runInShares(readRoom(this.#directory, roomId, this.#settings), signal);
  }

  /** It is in memory now, or deleted. */
  forget(roomId: string): void {
    this.#unread.delete(roomId);
  }

  #summaryOf(roomId: string): DormantRoom {
    const { session, segments, firstSeq, nextSeq } = stateIn(roomPaths(this.#directory, roomId).state);
    const cachedSessionId = (session ? stringOf(fieldsOf(listOf(segments).at(-1)).acpSessionId) : undefined) ?? null;
    return {
      roomId,
      cachedSessionId,
      replayLogLen: Number(nextSeq) - Number(firstSeq) || 0,
      lastExit: null,
      warnings: [],
    };
  }
}
