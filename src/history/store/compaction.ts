// Rewrites a sealed file without the lines that history can do without. It parses none, so no agent can outrun it.
import { renameSync, rmSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { headOf } from './format.js';
import { LineReader, linesOf } from './line-reader.js';
import type { RoomLines, StoredFile } from './room-lines.js';

const PRESENCE = /^\{"jsonrpc":"2\.0","method":"amux\/(?:peer_joined|peer_left|session_busy)"/;
const METHOD_BYTES = 64;
const BATCH_BYTES = 512 * 1024;

/** `draft` is a path that a starting server sweeps away. */
export async function compact(lines: RoomLines, file: StoredFile, replaced: Set<number>, draft: string): Promise<void> {
  const output = await open(draft, 'w', 0o600);
  try {
    let keptBytes = 0;
    for (let offset = 0; !file.isGone; ) {
      const batch = LineReader.with(file.path, (reader) => reader.linesFrom(offset, BATCH_BYTES));
      if (batch.length === 0) break;
      offset += batch.length;
      const kept = Buffer.concat(linesToKeep(batch, replaced));
      keptBytes += kept.length;
      // A write of nothing would not wait, and the server needs its turn.
      await (kept.length > 0 ? output.writeFile(kept) : new Promise(setImmediate));
    }
    await output.datasync();
    if (file.isGone) return;
    if (keptBytes === 0) return lines.remove(file);
    renameSync(draft, file.path);
    file.revision++;
  } finally {
    rmSync(draft, { force: true });
    await output.close();
  }
}

function linesToKeep(batch: Buffer, replaced: Set<number>): Buffer[] {
  return [...linesOf(batch)].flatMap(([start, end]) => {
    const head = headOf(batch, start, end);
    const isDropped =
      head &&
      (replaced.has(head.seq) || PRESENCE.test(batch.toString('latin1', head.frameAt, head.frameAt + METHOD_BYTES)));
    return isDropped ? [] : batch.subarray(start, end + 1);
  });
}
