// What the page knows of its room.

import type { Role } from '../../access/identity.js';
import { may, type Power } from '../../access/matrix.js';
import type { Actor, AgentStatus, DirectEvents } from '../../protocol/events.js';
import { fieldsOf, type JsonObject, listOf } from '../../protocol/jsonrpc.js';
import { Approvals } from './approvals.js';
import type { Suggestion } from './completion.js';
import { Conversation } from './conversation.js';
import type { Draft } from './draft.js';
import { Questions } from './questions.js';
import { Settings } from './settings.js';
import type { Usage } from './usage.js';

export type Context = DirectEvents['session_context'] & { readonly roomId: string };

export interface Turn {
  readonly id: unknown;
  /** Absent when the start of the turn is no longer in the history and its author has left. */
  readonly author?: Actor;
  /** Its prompt. */
  readonly content?: readonly unknown[];
  isStopping?: boolean;
}

export interface QueuedPrompt extends Draft {
  readonly author: Actor;
  readonly isSteer: boolean;
}

export interface PlanStep {
  readonly text: string;
  readonly status: string;
}

export class RoomState {
  readonly conversation = new Conversation();
  readonly approvals = new Approvals(this.conversation);
  readonly questions = new Questions(this.conversation);
  readonly settings = new Settings();
  readonly queue = new Map<string, QueuedPrompt>();
  /** This person's prompts that left the queue without running, until the composer takes them back. */
  readonly returned: Draft[] = [];
  commands: readonly Suggestion[] = [];
  /** Unknown until the agent has started. */
  takesImages: boolean | undefined;
  peers = new Map<string, Actor>();
  context: Context | undefined;
  /** How far the server's clock is ahead of this device's. */
  clockSkewMs = 0;
  hasSession = false;
  agent: AgentStatus = { state: 'ready', problems: [] };
  turn: Turn | undefined;
  /** The latest turn, if it failed. */
  failedTurn: Turn | undefined;
  /** What a steer said. The turn that it starts wraps it in instructions to the agent. */
  steer: string | undefined;
  plan: readonly PlanStep[] = [];
  usage: Usage = {};
  agentRestarts = 0;
  /** The agent's id for the current session, and its ids for those that the room has left. */
  sessionId: string | undefined;
  readonly earlierSessions = new Set<string>();
  /** By credential, so that someone who has left is still named. */
  readonly #lastSeen = new Map<string, Actor>();
  /** By peer id, those whom a page of history names. */
  readonly #remembered = new Map<string, Actor>();

  /** Only its author may send a prompt again, since it runs with the powers of whoever sends it. */
  get promptToRetry(): readonly unknown[] | undefined {
    const { author, content } = this.failedTurn ?? {};
    return !this.turn && this.may('prompt') && author?.identity === this.context?.identity ? content : undefined;
  }

  meet(peer: Actor): void {
    this.peers.set(peer.peerId, peer);
    this.#lastSeen.set(peer.identity, peer);
  }

  remember(peers: readonly Actor[]): void {
    for (const peer of peers) {
      this.#remembered.set(peer.peerId, peer);
      if (!this.#lastSeen.has(peer.identity)) this.#lastSeen.set(peer.identity, peer);
    }
  }

  actorOf(peerId: string, identity: string | undefined): Actor | undefined {
    return this.peers.get(peerId) ?? this.#remembered.get(peerId) ?? this.#lastSeen.get(identity ?? '');
  }

  /** The server's own role matrix, so the page offers exactly what would be allowed. */
  may(power: Power, owner?: string): boolean {
    if (!this.context) return false;
    const { identity: name, role, canApprove } = this.context;
    return may({ name, role: role as Role, canApprove }, power, owner);
  }

  greet(context: Context): void {
    this.context = context;
    this.clockSkewMs = Date.parse(context.serverTime) - Date.now();
    for (const peer of context.peers) this.meet(peer);
  }

  startOver(isTruncated: boolean): void {
    this.conversation.clear();
    this.conversation.isTruncated = isTruncated;
    this.approvals.keepOnly([]);
    this.questions.clear();
    this.queue.clear();
    this.turn = undefined;
    this.failedTurn = undefined;
    this.plan = [];
    this.usage = {};
    this.sessionId = undefined;
    this.earlierSessions.clear();
  }

  /** History has holes where it was evicted, so the server's snapshot has the last word on what is open. */
  reconcile({ sessionId, _meta }: JsonObject): void {
    const snapshot = fieldsOf(fieldsOf(fieldsOf(_meta).amux).snapshot);
    const idsOf = (list: unknown, key: string): unknown[] => listOf(list).map((item) => fieldsOf(item)[key]);
    const present = new Set(idsOf(snapshot.connectedClients, 'clientId'));
    const queued = idsOf(snapshot.queue, 'queueItemId');
    const { amuxTurnId, peerId } = fieldsOf(snapshot.activeTurn);
    if (amuxTurnId === undefined) this.turn = undefined;
    else if (amuxTurnId !== this.turn?.id) this.turn = { id: amuxTurnId, author: this.peers.get(String(peerId)) };
    this.peers = new Map([...this.peers].filter(([id]) => present.has(id)));
    for (const id of this.queue.keys()) if (!queued.includes(id)) this.queue.delete(id);
    this.approvals.keepOnly(idsOf(snapshot.pendingPermissions, 'requestId'));
    const segmentIds = idsOf(snapshot.segments, 'acpSessionId').map(String);
    this.sessionId = segmentIds.at(-1) ?? this.sessionId;
    for (const id of segmentIds) if (id !== this.sessionId) this.earlierSessions.add(id);
    this.hasSession = sessionId !== this.context?.roomId;
  }
}
