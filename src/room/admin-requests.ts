// The agent's requests other than for permission. They go to the admins, and the first result wins.
import { may } from '../access/matrix.js';
import type { AgentRequest } from '../agent/link.js';
import { amuxError } from '../protocol/errors.js';
import type { Outcome, RequestId } from '../protocol/jsonrpc.js';
import type { RoomEnvironment } from './environment.js';
import { MOST_OPEN_OFFERS, Offer } from './offer.js';
import type { Roster } from './roster.js';
import type { Session } from './session.js';
import type { Subscriber } from './subscriber.js';
import type { Transcript } from './transcript.js';

export interface OpenRequest {
  readonly offer: Offer;
  readonly turnId: string | undefined;
}

interface Parts {
  readonly environment: RoomEnvironment;
  readonly transcript: Transcript;
  readonly roster: Roster;
  readonly session: Session;
}

const CLIENT_TOOL = /^(?:fs|terminal)\//;

export class AdminRequests {
  readonly #parts: Parts;
  readonly #open = new Map<RequestId, OpenRequest>();

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  has(requestId: RequestId): boolean {
    return this.#open.has(requestId);
  }

  ask(request: AgentRequest, turnId: string | undefined): void {
    const { environment, transcript, roster, session } = this.#parts;
    const { method } = request;
    if (CLIENT_TOOL.test(method) && !environment.settings.broadcastClientTools) {
      const message = `Client tool blocked: amux does not pass ${method} to subscribers`;
      request.respond({ error: amuxError('client_tool_blocked', message, { method, policy: 'block' }) });
      return;
    }
    const admins = roster.subscribers.filter(mayBeAsked);
    if (admins.length === 0 || this.#open.size >= MOST_OPEN_OFFERS) {
      request.respond(nobodyToAsk(method));
      return;
    }
    const offer = new Offer(request, request.params, session);
    this.#open.set(offer.id, { offer, turnId });
    transcript.emit('agent_request_opened', { requestId: offer.id, requestMethod: method, amuxTurnId: turnId });
    for (const admin of admins) offer.sendTo(admin);
  }

  answer(admin: Subscriber, requestId: RequestId, outcome: Outcome): void {
    const offer = this.#open.get(requestId)?.offer;
    if (!offer) return;
    offer.recipients.delete(admin);
    if ('result' in outcome || offer.recipients.size === 0) this.#settle(offer, admin.actor.peerId, outcome, admin);
  }

  forget(subscriber: Subscriber): void {
    for (const { offer } of [...this.#open.values()]) {
      if (offer.recipients.delete(subscriber) && offer.recipients.size === 0) {
        this.#settle(offer, 'mux:no-admin', nobodyToAsk(offer.request.method));
      }
    }
  }

  cancel(matches: (request: OpenRequest) => boolean, resolvedBy: string): void {
    const outcome = { error: amuxError('request_cancelled', 'Request cancelled') };
    for (const { offer } of [...this.#open.values()].filter(matches)) this.#settle(offer, resolvedBy, outcome);
  }

  abandon(matches: (request: OpenRequest) => boolean, resolvedBy: string): void {
    for (const { offer } of [...this.#open.values()].filter(matches)) this.#settle(offer, resolvedBy);
  }

  #settle(offer: Offer, resolvedBy: string, outcome?: Outcome, winner?: Subscriber): void {
    this.#open.delete(offer.id);
    if (outcome) offer.request.respond(outcome);
    offer.withdraw(resolvedBy, winner);
    this.#parts.transcript.emit('agent_request_resolved', {
      requestId: offer.id,
      resolvedBy,
      identity: winner?.identity.name,
    });
  }
}

// An agent may ask before there is a session, as when it needs a sign-in.
function mayBeAsked({ identity, speaksAmux, isInitialized, isInSession, isLeaving }: Subscriber): boolean {
  return may(identity, 'administer') && !isLeaving && (speaksAmux || isInitialized || isInSession);
}

function nobodyToAsk(method: string): Outcome {
  return { error: amuxError('method_not_found', 'Method not found: no admin is connected to answer it', { method }) };
}
