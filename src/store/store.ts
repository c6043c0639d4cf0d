// The --replay-store directory.
import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { ROOM_ID } from '../access/rooms.js';
import { ConfigError } from '../common/errors.js';
import { claimDirectory } from '../state/directory.js';
import { LINES_SUFFIX } from './paths.js';

export interface ReplayStore {
  readonly path: string;
  /** The stored rooms, least recently written first. */
  roomIds(): string[];
  release(): Promise<void>;
}

export async function openReplayStore(path: string): Promise<ReplayStore> {
  const lock = await claimDirectory(path, 'replay.lock');
  if (!lock) throw new ConfigError(`Another amux is using the replay store ${path}. Give each server its own.`);
  return { path, roomIds: () => storedRoomIds(path), release: () => lock.close() };
}

function storedRoomIds(directory: string): string[] {
  return readdirSync(directory)
    .filter((name) => name.endsWith(LINES_SUFFIX))
    .map((name) => ({ roomId: name.slice(0, -LINES_SUFFIX.length), written: statSync(join(directory, name)).mtimeMs }))
    .filter(({ roomId }) => ROOM_ID.test(roomId))
    .sort((a, b) => a.written - b.written)
    .map(({ roomId }) => roomId);
}
