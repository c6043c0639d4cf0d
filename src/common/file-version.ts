import { statSync } from 'node:fs';

/** Changes whenever the file does, also when it is replaced by a rename, and costs less than reading it. */
export function versionOf(path: string): string {
  try {
    const { ino, size, mtimeMs, ctimeMs } = statSync(path);
    return `${ino} ${size} ${mtimeMs} ${ctimeMs}`;
  } catch {
    return 'unreadable';
  }
}
