// Versioned JSON files that only their owner can read, replaced atomically.
import {
  chownSync,
  closeSync,
  existsSync,
  fsyncSync,
  openSync,
  realpathSync,
  renameSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { dirname } from 'node:path';
import type { ZodType } from 'zod';
import { ConfigError } from '../common/errors.js';
import { parseTypedJson, readTypedFile } from '../common/typed-file.js';
import { fieldsOf } from '../protocol/jsonrpc.js';

export interface FormatVersion {
  key: string;
  value: number;
}

/** Undefined when there is no such file. A damaged or newer one is an error, so that it is never overwritten. */
export function readStateFile<Content>(
  path: string,
  schema: ZodType<Content>,
  version: FormatVersion,
): Content | undefined {
  if (!existsSync(path)) return undefined;
  const value = parseTypedJson(readTypedFile(path, 'state file'), path);
  const found = fieldsOf(value)[version.key];
  if (typeof found === 'number' && found > version.value) {
    throw new ConfigError(
      `${path} has format version ${found}, and this amux reads version ${version.value}. Upgrade amux.`,
    );
  }
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  const where = issue?.path.length ? ` at ${issue.path.map(String).join('.')}` : '';
  throw new ConfigError(`${path} is damaged${where}: ${issue?.message}. Repair it, or move it away to start afresh.`);
}

/** Returns once the content is on disk. */
export function writeStateFile(path: string, content: unknown): void {
  writePrivateFile(path, `${JSON.stringify(content, null, 2)}\n`);
}

// Not write-file-atomic, which ignores a short write and so puts half a file in place when the disk fills.
export function writePrivateFile(givenPath: string, text: string): void {
  const existing = statSync(givenPath, { throwIfNoEntry: false });
  const path = existing ? realpathSync(givenPath) : givenPath;
  const draft = `${path}.${process.pid}.tmp`;
  rmSync(draft, { force: true });
  try {
    writeFileSync(draft, text, { flag: 'wx', mode: 0o600, flush: true });
    // Root editing a service's file must not take it away from the service.
    if (existing && process.getuid?.() === 0) chownSync(draft, existing.uid, existing.gid);
    renameSync(draft, path);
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
}
