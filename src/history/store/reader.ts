// Opens a room's history in the replay store. The entries stay there, but for the last few.
import { existsSync } from 'node:fs';
import { ConfigError } from '../../common/errors.js';
import type { Limits } from '../../common/limits.js';
import type { Steps } from '../../common/steps.js';
import type { LoggedEvent } from '../../protocol/events.js';
import { readStateFile } from '../../state/files.js';
import { History } from '../history.js';
import type { Bounds } from '../log/log.js';
import type { StoredFrame } from '../log/stored-entries.js';
import { emptyRecoveryState, type RecoveryState, updateRecoveryState } from '../recovery-state.js';
import { type RoomState, roomStateSchema, type SavedState, STORE_VERSION } from './format.js';
import { applyIndex } from './index-file.js';
import { type RoomPaths, roomPaths } from './paths.js';
import { RoomLines } from './room-lines.js';
import { frameIn, framesIn } from './stored-frames.js';

export interface HistorySettings {
  readonly limits: Limits;
  /** `Infinity` for unbounded. */
  readonly replayTurns: number;
  readonly replayStore: string | undefined;
  readonly maxStoreBytes: number | undefined;
}

export interface StoredRoom {
  readonly paths: RoomPaths;
  readonly lines: RoomLines;
  readonly history: History;
  readonly recovery: RecoveryState;
  saved: SavedState;
  /** Whether subscribers have been sent frames that the store lacks. */
  isIncomplete: boolean;
  /** Whether the state file has to be written before a line is. */
  isStateStale: boolean;
}

export function boundsOf({ limits, replayTurns }: HistorySettings): Bounds {
  return { maxBytes: limits.maxReplayBytes, maxTurns: replayTurns };
}

export function* readRoom(directory: string, roomId: string, settings: HistorySettings): Steps<StoredRoom> {
  const paths = roomPaths(directory, roomId);
  const state = readStateFile(paths.state, roomStateSchema, { key: 'v', value: STORE_VERSION });
  if (state && state.roomId !== roomId) {
    throw new ConfigError(
      `${paths.state} belongs to the room "${state.roomId}". Use a name that differs by more than case.`,
    );
  }
  yield;
  const isIncomplete = existsSync(paths.incomplete);
  const lines = new RoomLines(paths, settings.maxStoreBytes !== undefined && !Number.isFinite(settings.replayTurns));
  // The numbers of lost frames will be used again, so whoever resumes must be told that this is another log.
  const history = new History(boundsOf(settings), lines, isIncomplete ? undefined : state?.logId);
  const recovery = state?.ledger ?? emptyRecoveryState();
  const saved = { session: state?.session, wanted: state?.wanted };
  const room = { paths, lines, history, recovery, saved, isIncomplete, isStateStale: !state || isIncomplete };
  const latest = (state?.latestState ?? []).map((line) => frameIn(line, `The latest state in ${paths.state}`));
  yield;
  if (state && !isIncomplete && applyIndex(paths, state, history, lines)) {
    for (const segment of state.segments) history.startSegment(segment);
    for (const frame of latest) history.keepAsLatest(frame);
  } else {
    yield* replayLines(room, state, latest);
  }
  const { log } = history;
  log.nextSeq = Math.max(log.nextSeq, state?.nextSeq ?? 1);
  lines.sealedBefore = Math.min(lines.sealedBefore, log.nextSeq);
  log.firstPresenceSeq = Math.max(log.firstPresenceSeq, state?.firstPresenceSeq ?? 1);
  log.evictBefore(state?.firstSeq ?? 1);
  log.trim();
  yield;
  return room;
}

function* replayLines(room: StoredRoom, state: RoomState | undefined, latest: readonly StoredFrame[]): Steps {
  const { paths, lines, history, recovery } = room;
  const { log } = history;
  const { firstSeq = 1, nextSeq = 0 } = state ?? {};
  const segments = [...(state?.segments ?? [])];
  const startSegmentsUpTo = (seq: number): void => {
    for (; segments[0] && segments[0].openedReplaySeq <= seq; segments.shift()) history.startSegment(segments[0]);
  };
  const inLines = emptyRecoveryState();
  const replay = ({ seq, time, notification }: StoredFrame): void => {
    if (seq < log.nextSeq || seq < firstSeq) return;
    startSegmentsUpTo(seq);
    log.nextSeq = seq;
    history.record(notification, time);
    const event = notification as unknown as LoggedEvent;
    if (seq >= nextSeq) updateRecoveryState(recovery, event);
    updateRecoveryState(inLines, event);
  };

  if (state?.standing) history.standing.restore(state.standing);
  for (const frame of latest.filter(({ seq }) => seq < firstSeq)) {
    startSegmentsUpTo(frame.seq);
    history.keepAsLatest(frame);
  }
  const sealed = lines.sealed.filter((file) => lines.endOf(file) > firstSeq);
  // The current file is read even if it has no whole line, since it may have a torn one.
  for (const path of [...sealed.map((file) => file.path), ...(existsSync(paths.lines) ? [paths.lines] : [])]) {
    for (const frames of framesIn(path)) {
      for (const frame of frames) replay(frame);
      log.trim();
      log.release(log.nextSeq, 0);
      yield;
    }
  }
  startSegmentsUpTo(Number.POSITIVE_INFINITY);
  // The state is saved before the lines that it accounts for, and a crash can come between the two.
  if (log.nextSeq < nextSeq) keepOpen(recovery, inLines);
}

function keepOpen(recovery: RecoveryState, inLines: RecoveryState): void {
  recovery.openTurn = inLines.openTurn ?? recovery.openTurn;
  for (const key of ['openRequests', 'queuedItems', 'peers'] as const)
    recovery[key] = [...new Set([...recovery[key], ...inLines[key]])];
}
