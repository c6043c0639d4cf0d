// Versioned JSON files that only their owner can read, replaced atomically.
import {
  chownSync,
  closeSync,
  fsyncSync,
  lstatSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import type { ZodType } from 'zod';
import { ConfigError, codeOf } from '../common/errors.js';
import { parseTypedJson, readTypedFile } from '../common/typed-file.js';
import { fieldsOf } from '../protocol/jsonrpc.js';
import { withBriefLock } from './brief-lock.js';

export interface FormatVersion {
  key: string;
  value: number;
}

const MOST_ATTEMPTS = 20;

/** Undefined when there is no such file. A damaged or newer one is an error, so that it is never overwritten. */
export function readStateFile<Content>(
  path: string,
  schema: ZodType<Content>,
  version: FormatVersion,
): Content | undefined {
  const text = readStateText(path);
  return text === undefined ? undefined : parseStateFile(text, path, schema, version);
}

/** Undefined only when nothing is there. A dangling link, or a folder that is closed to this user, is an error. */
export function readStateText(path: string): string | undefined {
  try {
    lstatSync(path);
  } catch (error) {
    if (codeOf(error) === 'ENOENT' || codeOf(error) === 'ENOTDIR') return undefined;
  }
  return readTypedFile(path, 'state file');
}

export function parseStateFile<Content>(
  text: string,
  path: string,
  schema: ZodType<Content>,
  version: FormatVersion,
): Content {
  const value = parseTypedJson(text, path);
  const found = fieldsOf(value)[version.key];
  if (typeof found === 'number' && found > version.value) {
    throw new ConfigError(
      `${path} has format version ${found}, and this amux reads version ${version.value}. Upgrade amux.`,
    );
  }
  // Compiling a schema takes longer than checking one file without.
  const result = schema.safeParse(value, { jitless: true });
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  const where = issue?.path.length ? ` at ${issue.path.map(String).join('.')}` : '';
  throw new ConfigError(`${path} is damaged${where}: ${issue?.message}. Repair it, or move it away to start afresh.`);
}

/** Returns once the content is on disk. */
export function writeStateFile(path: string, content: unknown): void {
  writePrivateFile(path, `${JSON.stringify(content, null, 2)}\n`);
}

/** For a file that others edit too. `edit` runs again if the file changed meanwhile. Returns the text now on disk. */
export function updateStateFile(path: string, edit: (text: string | undefined) => string): string {
  for (let attempt = 0; attempt < MOST_ATTEMPTS; attempt++) {
    const before = readStateText(path);
    const after = edit(before);
    // Writing the draft is the slow part, so the last look at the file comes after it.
    const commit = (draft: string, target: string): boolean =>
      withBriefLock(target, () => readStateText(path) === before && moveIntoPlace(draft, target));
    if (after === before || replaceFile(path, after, commit)) return after;
  }
  throw new Error(`${path} keeps changing, and was left as it is. Try again.`);
}

export function writePrivateFile(path: string, text: string): void {
  replaceFile(path, text, moveIntoPlace);
}

function moveIntoPlace(draft: string, target: string): true {
  renameSync(draft, target);
  return true;
}

// Not write-file-atomic, which ignores a short write and so puts half a file in place when the disk fills.
function replaceFile(givenPath: string, text: string, commit: (draft: string, target: string) => boolean): boolean {
  const existing = statSync(givenPath, { throwIfNoEntry: false });
  const path = existing ? realpathSync(givenPath) : givenPath;
  const draft = `${path}.${process.pid}.tmp`;
  rmSync(draft, { force: true });
  try {
    writeFileSync(draft, text, { flag: 'wx', mode: 0o600, flush: true });
    // Root editing a service's file must not take it away from the service.
    if (existing && process.getuid?.() === 0) chownSync(draft, existing.uid, existing.gid);
    if (!commit(draft, path)) return false;
  } finally {
    rmSync(draft, { force: true });
  }
  // The rename lasts only once its directory is synced too.
  const directory = openSync(dirname(path), 'r');
  try {
    fsyncSync(directory);
  } finally {
    closeSync(directory);
  }
  return true;
}
