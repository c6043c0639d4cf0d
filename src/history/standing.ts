// What a client that starts in the middle of history must know of the part before: what still holds, and who is who.
import * as z from 'zod';
import type { Actor, LoggedEvent } from '../protocol/events.js';
import { fieldsOf, type JsonObject } from '../protocol/jsonrpc.js';

const actorSchema = z.object({
  peerId: z.string(),
  peerName: z.string().optional(),
  role: z.string(),
  identity: z.string(),
});
export const standingSchema = z.object({
  seqs: z.array(z.tuple([z.string(), z.array(z.int())])),
  peers: z.array(actorSchema),
});
export type SavedStanding = z.infer<typeof standingSchema>;

// A console takes a new peer id each time that it is opened.
const MOST_PEERS = 1024;
const OF_THE_SESSION = ['plan', 'usage', 'cost', 'model'];

export class Standing {
  /** The seqs of the entries that say how each thing stands. */
  #seqs = new Map<string, number[]>();
  /** By peer id, in the order of their last arrival. */
  #peers = new Map<string, Actor>();

  /** Oldest first. */
  get seqs(): number[] {
    return [...new Set([...this.#seqs.values()].flat())].sort((a, b) => a - b);
  }

  saved(mostPeers = MOST_PEERS): SavedStanding {
    return { seqs: [...this.#seqs], peers: [...this.#peers.values()].slice(-mostPeers) };
  }

  restore({ seqs, peers }: SavedStanding): void {
    this.#seqs = new Map(seqs);
    this.#peers = new Map(peers.map((peer) => [peer.peerId, peer]));
  }

  /** By peer id, or else the last to arrive with the credential of that name. */
  peer(name: string): Actor | undefined {
    return this.#peers.get(name) ?? [...this.#peers.values()].findLast(({ identity }) => identity === name);
  }

  noteUpdate(update: JsonObject, seq: number): void {
    if (update.sessionUpdate === 'plan') this.#seqs.set('plan', [seq]);
    if (update.used !== undefined) this.#seqs.set('usage', [seq]);
    // Agents give the cost only at the end of a turn.
    if (fieldsOf(update.cost).amount !== undefined) this.#seqs.set('cost', [seq]);
  }

  noteEvent({ method, params }: LoggedEvent, seq: number): void {
    const seqs = this.#seqs;
    switch (method) {
      case 'amux/peer_joined':
        this.#meet(params);
        break;
      case 'amux/turn_started':
        seqs.set('turn', [seq]);
        break;
      case 'amux/turn_cancelled':
      case 'amux/turn_complete':
        seqs.set('turn', [...(seqs.get('turn') ?? []).slice(0, 1), seq]);
        break;
      case 'amux/model_changed':
        seqs.set('model', [seq]);
        break;
      case 'amux/queue_item_added':
        seqs.set(params.queueItemId, [seq]);
        break;
      case 'amux/queue_item_submitted':
      case 'amux/queue_item_removed':
        seqs.delete(params.queueItemId);
        break;
      case 'amux/agent_request_opened':
        seqs.set(params.requestId, [seq]);
        break;
      case 'amux/agent_request_voted':
        seqs.get(params.requestId)?.push(seq);
        break;
      case 'amux/agent_request_resolved':
        seqs.delete(params.requestId);
        break;
      case 'amux/segment_started':
        for (const key of [...OF_THE_SESSION, 'turn']) seqs.delete(key);
        seqs.set('segment', [seq]);
        break;
    }
  }

  #meet({ peerId, peerName, role, identity }: Actor): void {
    this.#peers.delete(peerId);
    this.#peers.set(peerId, { peerId, peerName, role, identity });
    if (this.#peers.size > MOST_PEERS) this.#peers.delete(this.#peers.keys().next().value as string);
  }
}
