// What a room's events leave open, and the numbers that they have used. It is all that a restart needs to close them.
import * as z from 'zod';
import type { LoggedEvent } from '../protocol/events.js';

export const ledgerSchema = z.object({
  turnCount: z.int().nonnegative(),
  queueItemCount: z.int().nonnegative(),
  openTurn: z.object({ amuxTurnId: z.string(), queueItemId: z.string().optional() }).optional(),
  queuedItems: z.array(z.string()),
  openRequests: z.array(z.string()),
  peers: z.array(z.string()),
});
export type Ledger = z.infer<typeof ledgerSchema>;

export function emptyLedger(): Ledger {
  return { turnCount: 0, queueItemCount: 0, queuedItems: [], openRequests: [], peers: [] };
}

export function enterInLedger(ledger: Ledger, event: LoggedEvent): void {
  switch (event.method) {
    case 'amux/turn_started':
      ledger.turnCount++;
      ledger.openTurn = { amuxTurnId: event.params.amuxTurnId };
      break;
    case 'amux/turn_complete':
      ledger.openTurn = undefined;
      break;
    case 'amux/queue_item_added':
      ledger.queueItemCount++;
      ledger.queuedItems.push(event.params.queueItemId);
      break;
    case 'amux/queue_item_submitted':
      ledger.openTurn = { amuxTurnId: event.params.amuxTurnId, queueItemId: event.params.queueItemId };
      remove(ledger.queuedItems, event.params.queueItemId);
      break;
    case 'amux/queue_item_removed':
      remove(ledger.queuedItems, event.params.queueItemId);
      break;
    case 'amux/agent_request_opened':
      ledger.openRequests.push(event.params.requestId);
      break;
    case 'amux/agent_request_resolved':
      remove(ledger.openRequests, event.params.requestId);
      break;
    case 'amux/peer_joined':
      ledger.peers.push(event.params.peerId);
      break;
    case 'amux/peer_left':
      remove(ledger.peers, event.params.peerId);
      break;
  }
}

function remove(list: string[], item: string): void {
  const index = list.indexOf(item);
  if (index !== -1) list.splice(index, 1);
}
