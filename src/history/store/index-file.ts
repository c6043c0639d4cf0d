// What reading all of a room's lines would tell, saved so that they need not be read. Without it, they are.
import { createHash } from 'node:crypto';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import * as z from 'zod';
import { parseJson } from '../../protocol/json-text.js';
import { fieldsOf } from '../../protocol/jsonrpc.js';
import type { History } from '../history.js';
import { standingSchema } from '../standing.js';
import type { RoomState } from './format.js';
import type { RoomPaths } from './paths.js';
import type { RoomLines } from './room-lines.js';

const VERSION = 1;
// A long history has thousands of these, and zod takes several milliseconds over that many values.
const rowsOf = <Row extends number[]>(width: Row['length']): z.ZodType<Row[]> =>
  z.custom<Row[]>(
    (rows) =>
      Array.isArray(rows) &&
      rows.every((row) => Array.isArray(row) && row.length === width && row.every(Number.isSafeInteger)),
  );
const indexSchema = z.object({
  v: z.literal(VERSION),
  firstSeq: z.int(),
  firstPresenceSeq: z.int(),
  turns: rowsOf<[number, number]>(2),
  spans: rowsOf<[number, number, number, number, number, number]>(6),
  standing: standingSchema,
  dispensable: z.object({ presenceBytes: z.int(), replacedBytes: z.int(), replacedSeqs: z.array(z.int()) }),
});

/** For a room whose state has just been saved, with no turn running and no entry left in memory. */
export function writeIndex(paths: RoomPaths, { log, logId, standing }: History, { dispensable }: RoomLines): void {
  const { turns, spans, ...seqs } = log.index;
  const index: z.infer<typeof indexSchema> = {
    v: VERSION,
    ...seqs,
    turns: turns.map(({ from, to }) => [from, to]),
    spans: spans.map((span) => [
      span.from,
      span.to,
      span.conversationBytes,
      span.conversationCount,
      span.presenceBytes,
      span.presenceCount,
    ]),
    standing: standing.saved(),
    dispensable,
  };
  const digest = digestOf(index, paths, { logId, nextSeq: log.nextSeq });
  writeFileSync(paths.index, JSON.stringify({ ...index, digest }), { mode: 0o600 });
}

/** False, with nothing changed, unless there is an index of exactly this state and these lines. */
export function applyIndex(paths: RoomPaths, state: RoomState, { log, standing }: History, lines: RoomLines): boolean {
  const { digest, ...content } = fieldsOf(parseJson(textOf(paths.index)));
  const index = digest === digestOf(content, paths, state) && indexSchema.safeParse(content).data;
  if (!index) return false;
  log.restore({
    ...index,
    turns: index.turns.map(([from, to]) => ({ from, to })),
    spans: index.spans.map(([from, to, conversationBytes, conversationCount, presenceBytes, presenceCount]) => {
      return { from, to, conversationBytes, conversationCount, presenceBytes, presenceCount };
    }),
  });
  standing.restore(index.standing);
  lines.dispensable = index.dispensable;
  return true;
}

/** Of the index and of what it was made from, so that it is not used once either has changed. */
function digestOf(
  index: object,
  { lines }: RoomPaths,
  { logId, nextSeq }: Pick<RoomState, 'logId' | 'nextSeq'>,
): string {
  const stats = statSync(lines, { throwIfNoEntry: false });
  const text = JSON.stringify([logId, nextSeq, stats?.size, stats?.mtimeMs, index]);
  return createHash('sha256').update(text).digest('base64url');
}

function textOf(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}
