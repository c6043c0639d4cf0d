// One page of a room's history: the newest entries of a range, merged, and only as many as are quick to send.
import type { Steps } from '../../common/steps.js';
import type { HistoryEntry, HistoryPage } from '../../protocol/history-page.js';
import { fieldsOf, stringOf } from '../../protocol/jsonrpc.js';
import type { History } from '../history.js';
import { type Block, Kind } from '../log/block.js';
import type { Range } from '../log/log.js';
import { Boundary } from './boundary.js';
import { type Entry, Merger, stamped } from './merger.js';

export interface PageRequest extends Range {
  /** The kinds left out, as a bit mask. */
  readonly hidden: number;
  readonly hasState: boolean;
}

const ENTRIES_PER_STEP = 128;
const PEER_FIELDS = ['cancelledBy', 'resolvedBy', 'removedBy'];
// A prompt can hold megabytes of images, which are not worth sending ahead of their page.
const LARGEST_STANDING_PROMPT = 64 * 1024;

export function* readPage(history: History, { from, to, hidden, hasState }: PageRequest): Steps<HistoryPage> {
  const { logId, segments, firstKeptSeq } = history;
  const [merger, boundary] = [new Merger(), new Boundary()];
  // Taken now, since the room goes on while the page is read.
  const standing = hasState ? { seqs: history.standing.seqs, latest: history.latestState } : undefined;
  let before: number | undefined;
  reading: for (const { block, start, end } of history.readKept({ from, to }).slicesNewestFirst()) {
    for (let index = end - 1; index >= start; index--) {
      if (index % ENTRIES_PER_STEP === 0) yield;
      const entry = block.kindAt(index) & (hidden | Kind.presence) ? undefined : entryAt(block, index);
      if (!entry || isFromLeftSession(history, block, index, entry)) {
        boundary.skip(block.frameSize(index));
        continue;
      }
      const isMidMessage = merger.continuesMessage(entry);
      if (boundary.isReached(merger.bytes, entry.size, isMidMessage || merger.continuesCall(entry))) {
        before = entry.seq + 1;
        break reading;
      }
      boundary.note(entry);
      if (isMidMessage) merger.addToMessage(entry);
      else merger.add(entry);
    }
    yield;
  }
  const entries = merger.entries;
  const firstSeq = before ?? Math.max(from, firstKeptSeq);
  const state = standing && (yield* readState(history, standing, Math.min(firstSeq, to), hidden));
  // All that comes before the first session is who arrived.
  const conversationSeq = segments[0] ? (segments[0].number === 1 ? segments[0].openedReplaySeq : 1) : to;
  const isTruncated = before === undefined && firstKeptSeq > Math.max(from, conversationSeq);
  const named = [...(state ?? []), ...entries].flatMap(peerIdsIn);
  const peers = [...new Set(named)].flatMap((peerId) => history.standing.peer(peerId) ?? []);
  return { logId, replaySeq: to - 1, before, isTruncated: isTruncated || undefined, peers, state, history: entries };
}

function* readState(
  history: History,
  { seqs, latest }: { seqs: number[]; latest: Block[] },
  beforeSeq: number,
  hidden: number,
): Steps<HistoryEntry[]> {
  const entries = latest.map((block) => entryAt(block, 0));
  for (const seq of seqs.filter((candidate) => candidate < beforeSeq)) {
    for (const { block, start, end } of history.readKept({ from: seq, to: seq + 1 }).slices())
      if (start < end && !(block.kindAt(start) & hidden)) entries.push(entryAt(block, start));
    yield;
  }
  return entries
    .filter(
      ({ seq, method, size }) => seq < beforeSeq && (method !== 'amux/turn_started' || size <= LARGEST_STANDING_PROMPT),
    )
    .sort((a, b) => a.seq - b.seq)
    .map(stamped);
}

function entryAt(block: Block, index: number): Entry {
  const { method, params } = block.messageAt(index);
  const [seq, time, size] = [block.seqAt(index), block.timeAt(index), block.frameSize(index)];
  return { method: String(method), params: fieldsOf(params), seq, time, size };
}

/** An agent may go on about a session that the room has left, and a reader who starts later could not tell. */
function isFromLeftSession({ segments }: History, block: Block, index: number, { params }: Entry): boolean {
  return (
    block.kindAt(index) === Kind.foreignUpdate &&
    segments.some(({ number, acpSessionId }) => number < block.segment.number && acpSessionId === params.sessionId)
  );
}

function peerIdsIn({ method, params }: HistoryEntry): string[] {
  if (method === 'amux/agent_request_voted') return [String(params.identity)];
  return method.startsWith('amux/') ? PEER_FIELDS.flatMap((field) => stringOf(params[field]) ?? []) : [];
}
