// What reading all of a room's lines would tell, saved so that they need not be read. Without it, they are.
import { createHash } from 'node:crypto';
import { readFileSync, statSync, writeFileSync } from 'node:fs';
import type { History } from '../history.js';
import type { LogIndex } from '../log/log.js';
import type { SavedStanding } from '../standing.js';
import type { RoomState } from './format.js';
import type { RoomPaths } from './paths.js';
import type { Dispensable, RoomLines } from './room-lines.js';

interface Index extends Omit<LogIndex, 'turns' | 'spans'> {
  turns: [number, number][];
  spans: [number, number, number, number, number, number][];
  standing: SavedStanding;
  dispensable: Dispensable;
}

const VERSION = 1;
const FILE = /^\{"digest":"([\w-]+)","index":(.*)\}$/s;

/** For a room whose state has just been saved, with no turn running and no entry left in memory. */
export function writeIndex(paths: RoomPaths, { log, logId, standing }: History, { dispensable }: RoomLines): void {
  const { turns, spans, ...seqs } = log.index;
  const index: Index = {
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
  const text = JSON.stringify(index);
  const digest = digestOf(text, paths, { logId, nextSeq: log.nextSeq });
  writeFileSync(paths.index, `{"digest":"${digest}","index":${text}}`, { mode: 0o600 });
}

/** False, with nothing changed, unless there is an index of exactly this state and these lines. */
export function applyIndex(paths: RoomPaths, state: RoomState, { log, standing }: History, lines: RoomLines): boolean {
  const [, digest, text = ''] = FILE.exec(textOf(paths.index)) ?? [];
  if (digest !== digestOf(text, paths, state)) return false;
  // The digest shows that `writeIndex` wrote it. A schema would show less, and take milliseconds.
  const index = JSON.parse(text) as Index;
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
  index: string,
  { lines }: RoomPaths,
  { logId, nextSeq }: Pick<RoomState, 'logId' | 'nextSeq'>,
): string {
  const stats = statSync(lines, { throwIfNoEntry: false });
  const source = JSON.stringify([VERSION, logId, nextSeq, stats?.size, stats?.mtimeMs]);
  return createHash('sha256').update(source).update(index).digest('base64url');
}

function textOf(path: string): string {
  try {
    return readFileSync(path, 'utf8');
  } catch {
    return '';
  }
}
