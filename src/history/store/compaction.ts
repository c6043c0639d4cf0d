// Rewrites sealed files without the lines that history can do without. It parses none.
import { renameSync, rmSync, statSync } from 'node:fs';
import { type FileHandle, open } from 'node:fs/promises';
import type { Log } from '../log/log.js';
import { headOf } from './format.js';
import { LineReader, linesOf } from './line-reader.js';
import { noDispensable, type RoomLines, type StoredFile } from './room-lines.js';

const PRESENCE = /^\{"jsonrpc":"2\.0","method":"amux\/(?:peer_joined|peer_left|session_busy)"/;
const METHOD_BYTES = 64;
const BATCH_BYTES = 512 * 1024;
export const LEAST_DISPENSABLE_SHARE = 1 / 4;

/** How many bytes a sealed file is about to lose. None, unless that is worth rewriting it. */
export function reclaimableIn({ path, firstSeq, dispensable }: StoredFile, { firstPresenceSeq }: Log): number {
  const bytes = dispensable.replacedBytes + (firstSeq < firstPresenceSeq ? dispensable.presenceBytes : 0);
  if (bytes === 0) return 0;
  const size = statSync(path, { throwIfNoEntry: false })?.size ?? 0;
  return bytes >= size * LEAST_DISPENSABLE_SHARE ? Math.min(bytes, size) : 0;
}

/** `draft` is a path that a starting server sweeps away. */
export async function compact(lines: RoomLines, file: StoredFile, log: Log, draft: string): Promise<void> {
  const { replacedBytes, replacedSeqs } = file.dispensable;
  const replaced = new Set(replacedSeqs);
  const { firstPresenceSeq } = log;
  const left = noDispensable();
  const isKept = (batch: Buffer, start: number, end: number): boolean => {
    const head = headOf(batch, start, end);
    if (!head) return true;
    if (!PRESENCE.test(batch.toString('latin1', head.frameAt, head.frameAt + METHOD_BYTES)))
      return !replaced.has(head.seq);
    // Clients build their roster from the joins and leaves that history still has.
    if (head.seq >= firstPresenceSeq) left.presenceBytes += end - start;
    return head.seq >= firstPresenceSeq;
  };
  // Opened only for a line that stays. Of a call that goes on growing, none does.
  let output: FileHandle | undefined;
  try {
    for (let offset = 0; !file.isGone; ) {
      const batch = LineReader.with(file.path, (reader) => reader.linesFrom(offset, BATCH_BYTES));
      if (batch.length === 0) break;
      offset += batch.length;
      const kept = [...linesOf(batch)].filter(([start, end]) => isKept(batch, start, end));
      if (kept.length > 0) {
        output ??= await open(draft, 'w', 0o600);
        await output.writeFile(Buffer.concat(kept.map(([start, end]) => batch.subarray(start, end + 1))));
      } else {
        await new Promise(setImmediate);
      }
    }
    await output?.datasync();
    if (file.isGone) return;
    if (!output) return lines.remove(file);
    renameSync(draft, file.path);
    file.revision++;
    // More may have been replaced meanwhile.
    left.replacedBytes = file.dispensable.replacedBytes - replacedBytes;
    left.replacedSeqs = file.dispensable.replacedSeqs.filter((seq) => !replaced.has(seq));
    file.dispensable = left;
  } finally {
    if (output) rmSync(draft, { force: true });
    await output?.close();
  }
}
