import { join } from 'node:path';

export interface RoomPaths {
  lines: string;
  /** The lines before the last rotation. With `lines`, they cover all of history. */
  olderLines: string;
  state: string;
}

export const LINES_SUFFIX = '.jsonl';

export function roomPaths(directory: string, roomId: string): RoomPaths {
  const base = join(directory, roomId);
  return { lines: `${base}${LINES_SUFFIX}`, olderLines: `${base}${LINES_SUFFIX}.1`, state: `${base}.state.json` };
}
