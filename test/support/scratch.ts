import { mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';

/** An empty directory that is removed when the test ends. */
export function scratch() {
  const path = realpathSync(mkdtempSync(join(tmpdir(), 'amux-test-')));
  onTestFinished(() => rmSync(path, { recursive: true, force: true }));
  return path;
}
