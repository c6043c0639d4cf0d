// History comes a page at a time: the newest as the room opens, and earlier ones as the reader goes back.
import type { HistoryEntry, HistoryPage } from '../../protocol/history-page.js';
import { apply } from './apply.js';
import { RoomState } from './room-state.js';

export function startAt(room: RoomState, page: HistoryPage): void {
  room.startOver(false);
  room.remember(page.peers);
  applyAll(room, page.state ?? []);
  // What they said is shown with the page that they are in.
  room.conversation.clear();
  applyPage(room, page);
}

/** An earlier page changes nothing of how the room stands, so it is played to a room of its own. */
export function prependPage(room: RoomState, page: HistoryPage): void {
  const earlier = new RoomState();
  earlier.remember(page.peers);
  applyPage(earlier, page);
  earlier.approvals.keepOnly([]);
  const hasEnded = page.history.some(({ method }) => method === 'amux/turn_complete') && !earlier.turn;
  const isRunning = !hasEnded && room.turn !== undefined && !room.conversation.holdsPrompt;
  if (!hasEnded && !isRunning) earlier.conversation.endTurn(false);
  room.conversation.prepend(earlier.conversation);
}

function applyPage(room: RoomState, { before, isTruncated, history }: HistoryPage): void {
  // First, since a loaded session clears them: what came before it belongs to another conversation.
  Object.assign(room.conversation, { earlierSeq: before, isTruncated: isTruncated === true });
  applyAll(room, history);
}

function applyAll(room: RoomState, entries: readonly HistoryEntry[]): void {
  for (const { method, params } of entries) {
    // Unlike a replay's, this gap has history on both sides.
    if (method === 'amux/replay_gap')
      room.conversation.note("Messages are missing here: the server's disk was full", true);
    else apply(room, method, params);
  }
}
