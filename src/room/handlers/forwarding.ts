// Messages that go on to the agent, under an id of amux's.
import type { ActionOf } from '../../access/actions.js';
import type { OnOutcome } from '../../agent/link.js';
import { ERROR_CODES } from '../../protocol/errors.js';
import { fieldsOf, type JsonObject, listOf, stringOf, withAmuxMeta } from '../../protocol/jsonrpc.js';
import type { Exchange } from '../exchange.js';
import type { RoomParts } from '../parts.js';
import { adjusted } from '../session-details.js';
import { traced } from '../trace.js';
import { refuseIfBusy } from './prompting.js';

const ENDS_SESSION = ['session/close', 'session/delete'];

export function forward(parts: RoomParts, exchange: Exchange, action: ActionOf<'forward'>): void {
  const { environment, agent, session, switchboard } = parts;
  const { method, inSession } = action;
  if (!parts.obtain(exchange, inSession ? 'session' : 'agent')) return;
  const sessionId = session.id;
  const params = inSession ? { ...fieldsOf(action.params), sessionId } : action.params;
  const { name: identity, role } = exchange.subscriber.identity;
  if (inSession && ENDS_SESSION.includes(method)) {
    if (refuseIfBusy(parts, exchange)) return;
    switchboard.close(method, params, (outcome) => {
      if ('result' in outcome) environment.audit({ event: 'session_changed', identity, role, method });
      exchange.reply(outcome);
      parts.advance();
    });
  } else if (inSession && (method === 'session/set_mode' || method === 'session/set_config_option')) {
    // Always a request, even when it came as a notification: the room has to learn whether it worked.
    request(parts, exchange, method, params, (outcome) => {
      if ('result' in outcome && session.id === sessionId) {
        const { modeId, configId, value } = fieldsOf(params);
        session.announceDetails(adjusted(session.details, { method, params: fieldsOf(params) }, outcome.result));
        environment.audit({ event: 'session_changed', identity, role, method, modeId, configId, value });
      }
      exchange.reply(outcome);
    });
  } else if (exchange.id === undefined) {
    agent.notify(method, params);
  } else {
    request(parts, exchange, method, params, (outcome) => exchange.reply(outcome));
  }
}

/** `$/cancel_request`. Ids are each subscriber's own, so it cannot name anyone else's request. */
export function withdraw({ agent }: RoomParts, exchange: Exchange, { requestId }: ActionOf<'withdraw'>): void {
  const { upstreamIds } = exchange.subscriber;
  const muxId = upstreamIds.get(requestId);
  if (muxId !== undefined) agent.notify('$/cancel_request', { requestId: muxId });
  upstreamIds.delete(requestId);
  exchange.succeed({});
}

/** `params` is present for an admin, who gets the agent's list. Everyone else sees the room's session alone. */
export function listSessions(parts: RoomParts, exchange: Exchange, { params }: ActionOf<'list'>): void {
  const { environment, session } = parts;
  const ownList = (): JsonObject => ({
    sessions: [{ sessionId: session.publicId, cwd: session.cwd, title: environment.roomId }],
  });
  if (!params) {
    exchange.succeed(ownList());
    return;
  }
  if (!parts.obtain(exchange, 'agent')) return;
  request(parts, exchange, 'session/list', params, (outcome) => {
    if ('error' in outcome && outcome.error.code !== ERROR_CODES.method_not_found) return exchange.reply(outcome);
    const list = 'result' in outcome ? fieldsOf(outcome.result) : ownList();
    const sessions = listOf(list.sessions).map((entry) => {
      const live = parts.liveSession(stringOf(fieldsOf(entry).sessionId) ?? '');
      return live ? withAmuxMeta(entry, live) : entry;
    });
    exchange.succeed({ ...list, sessions });
  });
}

function request(
  { environment, agent }: RoomParts,
  exchange: Exchange,
  method: string,
  params: unknown,
  onOutcome: OnOutcome,
): void {
  const { subscriber, id } = exchange;
  const muxId = agent.nextRequestId;
  if (id !== undefined) subscriber.upstreamIds.set(id, muxId);
  agent.request(method, traced(environment, params, subscriber.actor, { muxId }), onOutcome);
}
