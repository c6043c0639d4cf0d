// The files that the replay store keeps for a room.
import { createHash } from 'node:crypto';
import { existsSync, readdirSync } from 'node:fs';
import { join } from 'node:path';

export interface RoomPaths {
  lines: string;
  /** The lines before the last rotation. */
  olderLines: string;
  /** A folder of other files of lines, each named after its first seq. */
  earlier: string;
  /** Saves reading the lines. */
  index: string;
  state: string;
  /** An empty file that exists while subscribers have been sent frames that the store lacks. */
  incomplete: string;
  /** Its title, project and agent. */
  record: string;
}

/** Captures the room's id. */
export const ROOM_FILE = /^([^.+]+)(?:\+[0-9a-f]{8})?\.(?:jsonl|(?:state|room)\.json)$/;
/** Of a file that only a store's budget may remove. */
export const KEPT_ENDING = '.kept.jsonl';
export const STORE_LOCK = 'replay.lock';
/** What a server that was killed while replacing a file leaves behind. */
export const DRAFT_FILE = /^[^.]+\.(?:jsonl\.1|(?:state|room)\.json\..+)\.tmp$/;

export function roomPaths(directory: string, roomId: string): RoomPaths {
  const base = join(directory, stemOf(directory, roomId));
  return {
    lines: `${base}.jsonl`,
    olderLines: `${base}.jsonl.1`,
    earlier: `${base}.earlier`,
    index: `${base}.index.json`,
    state: `${base}.state.json`,
    incomplete: `${base}.incomplete`,
    record: `${base}.room.json`,
  };
}

/** The room's id. On a disk that ignores case, a room whose id could be taken for another's has a hash after it. */
function stemOf(directory: string, roomId: string): string {
  const hashed = `${roomId}+${createHash('sha256').update(roomId).digest('hex').slice(0, 8)}`;
  const namesOf = (stem: string): string[] => ['jsonl', 'state.json', 'room.json'].map((ending) => `${stem}.${ending}`);
  const exists = (name: string): boolean => existsSync(join(directory, name));
  if (namesOf(hashed).some(exists)) return hashed;
  if (!exists(STORE_LOCK.toUpperCase())) return roomId;
  const found = namesOf(roomId).find(exists);
  const isOwn = found === undefined ? roomId === roomId.toLowerCase() : readdirSync(directory).includes(found);
  return isOwn ? roomId : hashed;
}
