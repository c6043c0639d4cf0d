// Which part of a room's history a client is sent, so that it reaches the live stream with no gap and no duplicate.
import type { History } from '../history/history.js';
import { Kind } from '../history/log/block.js';
import type { Range } from '../history/log/log.js';
import type { Selection } from '../history/log/selection.js';
import type { Room } from '../room/room.js';

export interface ResumePoint {
  readonly since: number;
  readonly logId?: string;
}

/** What a connection's URL says about history. */
export interface ReplayOptions {
  readonly skipsReplay: boolean;
  /** Whether a resume is skipped too when much was missed. The client then reads that in pages. */
  readonly skipsLongResume?: boolean;
  /** Whether live frames carry their `replaySeq`, which is what makes a later resume possible. */
  readonly isStamped: boolean;
  readonly resume?: ResumePoint;
}

// About what one page holds in bytes.
const LONGEST_SHORT_RESUME = 300;

export interface SessionReplay {
  readonly from: number;
  /** Whether the client has to be told that something is missing. */
  readonly hasGap: boolean;
  readonly isResume?: boolean;
}

export function hiddenEvents({ context }: Room): number {
  return context.settings.emitSegmentFrames ? 0 : Kind.segmentEvent;
}

/** A range of the log, with the `peer_joined` of everyone present, since clients build their roster from those. */
export function historyWithArrivals({ context, transcript, roster }: Room, range: Range): Selection {
  const { history } = transcript;
  const firstSeq = Math.max(range.from, history.log.firstSeq);
  const arrivals = context.settings.replayTurns === 0 ? [] : roster.arrivalsBefore(firstSeq);
  return history.read(range).with(arrivals);
}

export function resumeFrom({ log, logId }: History, { since, logId: knownLogId = logId }: ResumePoint): SessionReplay {
  if (knownLogId !== logId || since >= log.nextSeq) return { from: 0, hasGap: true };
  return { from: since + 1, hasGap: since + 1 < log.firstSeq };
}

export function isShort({ log }: History, { from, hasGap }: SessionReplay): boolean {
  return !hasGap && log.nextSeq - from <= LONGEST_SHORT_RESUME;
}

/** The current conversation. A session that the agent lost is still the same one to the people who had it. */
export function conversationReplay({ transcript: { history, recovery }, session }: Room): SessionReplay {
  const { log } = history;
  const segments = session.id === undefined ? [] : history.segments;
  const first = segments.findLast((_segment, index) => segments[index - 1]?.endReason !== 'session_lost');
  if (!first) return { from: log.nextSeq, hasGap: false };
  const from = first.openedReplaySeq;
  const wholeTurnsKept = log.turns.filter((turn) => turn.from >= log.firstSeq).length;
  const hasGap = from < log.firstSeq && (first.wasLoaded || recovery.turnCount - first.turnsBefore > wholeTurnsKept);
  return { from, hasGap };
}
