// `session/attach`, in the shape that acp-mux gave it.
import type { Range } from '../history/log/log.js';
import { segmentId, summarizeSegment } from '../history/log/segments.js';
import { countEntries, lastSeqOfMessage, rangesBetween, type Selection } from '../history/log/selection.js';
import { inPieces } from '../history/views/backfill.js';
import { NOTHING_YET, responseWithHistory } from '../history/views/history-response.js';
import { replayFrames } from '../history/views/view.js';
import type { Actor, ReplayMarker } from '../protocol/events.js';
import type { JsonObject, RequestId } from '../protocol/jsonrpc.js';
import type { AttachParams } from '../protocol/params.js';
import type { Member } from '../room/members/member.js';
import type { Room } from '../room/room.js';
import { textFrame } from '../transport/websocket/frames.js';
import type { ClientCall } from './client-call.js';
import type { Dialect } from './dialects/dialect.js';
import { hiddenEvents, historyWithArrivals } from './replay.js';

/** History as it stood when it was asked for, however much later it is sent. */
interface Chosen {
  readonly selection: Selection;
  /** The turns to put newest first. In chronological order there are none. */
  readonly turns: Range[];
  readonly hidden: number;
}

export function attach(room: Room, dialect: Dialect, call: ClientCall, params: AttachParams): void {
  const { session, roster } = room;
  const { member } = call;
  const { historyPolicy = 'full', clientId = member.actor.peerId } = params;
  const { replayOrder = 'chronological', historyDelivery } = params._meta?.amux ?? {};
  const isStreamed = historyDelivery === 'stream' && dialect.streamsHistory && historyPolicy.startsWith('full');
  dialect.attach?.();
  const connectedClients = roster.actors.map(asClient);
  const { offers, ...state } = room.snapshotFor(member);
  const snapshot = { connectedClients, selfPeer: asClient(member.actor), ...state, ...historySummaryOf(room) };
  const amux = {
    connectedClients,
    appliedReplayOrder: replayOrder,
    appliedHistoryDelivery: isStreamed ? 'stream' : 'response',
    snapshot,
  };
  const result = { sessionId: session.publicId, clientId, historyPolicy, connectedClients, _meta: { amux } };
  const select = (): Chosen =>
    selectHistory(room, historyPolicy === 'full_lineage', replayOrder === 'newest_turn_first');

  if (historyPolicy === 'none') {
    call.succeed(result);
  } else if (historyPolicy === 'pending_only') {
    call.succeed({ ...result, history: offers });
  } else if (isStreamed) {
    call.succeed(result);
    const { replayBoundarySeq, replayGeneration: generation } = snapshot;
    stream(room, member, select(), { replayOrder, generation, replayBoundarySeq });
    return;
  } else {
    const messageId = historyPolicy === 'after_message' ? (params.afterMessageId ?? '') : undefined;
    call.replyLazily(respond(call.id ?? null, result, select(), messageId));
  }
  room.offerRequests(member);
}

function selectHistory(room: Room, isLineage: boolean, isNewestFirst: boolean): Chosen {
  const { history } = room.transcript;
  const active = history.activeSegment;
  // The first segment takes in what came before it, which is who arrived.
  const from = isLineage || !active || active.number === 1 ? 0 : active.openedReplaySeq;
  return {
    selection: historyWithArrivals(room, { from, to: history.log.nextSeq }),
    turns: isNewestFirst ? history.log.turns.filter(({ to }) => to > from).map((turn) => ({ ...turn })) : [],
    hidden: hiddenEvents(room),
  };
}

function* respond(id: RequestId, result: JsonObject, chosen: Chosen, messageId: string | undefined): Generator<Buffer> {
  const { selection, turns, hidden } = chosen;
  const lastSeq = messageId === undefined ? undefined : yield* findMessage(selection, messageId);
  const historyPolicy = messageId !== undefined && lastSeq === undefined ? 'full' : result.historyPolicy;
  const ranges = [...rangesBetween(turns), ...turns.toReversed()];
  const rest = ranges.map(({ from, to }) => ({ from: Math.max(from, (lastSeq ?? 0) + 1), to }));
  yield* responseWithHistory(id, { ...result, historyPolicy }, selection.slices(rest), hidden);
}

function* findMessage(selection: Selection, messageId: string): Generator<Buffer, number | undefined> {
  for (const slice of selection.slicesNewestFirst()) {
    const seq = lastSeqOfMessage(slice, messageId);
    if (seq !== undefined) return seq;
    yield NOTHING_YET;
  }
  return undefined;
}

function stream(
  room: Room,
  member: Member,
  { selection, turns, hidden }: Chosen,
  marker: Omit<ReplayMarker, 'phase' | 'frameCount'>,
): void {
  const { outbox, client } = member;
  function* phaseOf(phase: ReplayMarker['phase'], ranges: Range[]): Generator<Buffer> {
    const params = { phase, ...marker, frameCount: 0 };
    for (const slice of selection.slices(ranges.toSorted((a, b) => a.from - b.from).reduce(joinRanges, []))) {
      params.frameCount += countEntries(slice, hidden);
      yield NOTHING_YET;
    }
    if (params.frameCount === 0) return;
    const markerFrame = (name: 'replay_started' | 'replay_complete'): Buffer =>
      textFrame(client.encodeEvent(name, params) ?? '');
    yield markerFrame('replay_started');
    yield* replayFrames(inPieces(selection.slices(ranges)), { stamped: true, hidden });
    yield markerFrame('replay_complete');
  }
  const backfill = phaseOf('backfill', [...turns.slice(0, -1).reverse(), ...rangesBetween(turns)]);
  outbox.stream(phaseOf('latest_segment', turns.slice(-1)));
  room.offerRequests(member);
  // In chronological order a client appends what it is sent, so nothing later may come between.
  if (marker.replayOrder === 'chronological') outbox.stream(backfill);
  else outbox.backfill(backfill);
}

/** The store is read fastest in long stretches. */
function joinRanges(joined: Range[], { from, to }: Range): Range[] {
  const last = joined.at(-1);
  if (last?.to === from) last.to = to;
  else joined.push({ from, to });
  return joined;
}

function asClient({ peerId, peerName }: Actor): JsonObject {
  return { clientId: peerId, name: peerName };
}

function historySummaryOf({
  transcript: { history },
}: Room): JsonObject & { replayBoundarySeq: number; replayGeneration: number } {
  const { activeSegment, segments, log } = history;
  return {
    replayBoundarySeq: log.nextSeq - 1,
    replayGeneration: segments.filter(({ wasLoaded }) => wasLoaded).length,
    segments: segments.map(summarizeSegment),
    activeSegmentId: activeSegment && segmentId(activeSegment),
  };
}
