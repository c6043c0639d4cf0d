// Keeps two amux processes from replacing one file in the same instant.
import { lstatSync, mkdirSync, rmSync } from 'node:fs';
import { codeOf } from '../common/errors.js';

// The lock covers one read and one rename, so one this old was left by a process that died.
const ABANDONED_AFTER_MS = 2000;
const RETRY_MS = 2;

export function withBriefLock<Result>(path: string, work: () => Result): Result {
  const lock = `${path}.lock`;
  const release = (): void => rmSync(lock, { recursive: true, force: true });
  while (!tryToTake(lock)) {
    const takenAt = lstatSync(lock, { throwIfNoEntry: false })?.mtimeMs;
    if (takenAt !== undefined && Math.abs(Date.now() - takenAt) > ABANDONED_AFTER_MS) release();
    // Callers are synchronous, so that nothing can come between a decision and its record.
    else Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MS);
  }
  try {
    return work();
  } finally {
    release();
  }
}

function tryToTake(lock: string): boolean {
  try {
    mkdirSync(lock, { mode: 0o700 });
    return true;
  } catch (error) {
    if (codeOf(error) === 'EEXIST') return false;
    throw error;
  }
}
