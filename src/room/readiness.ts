// Gets the agent and its session ready for whatever needs them.
import type { Actor } from '../protocol/events.js';
import type { JsonObject, RpcError } from '../protocol/jsonrpc.js';
import type { Exchange } from './exchange.js';
import type { RoomParts } from './parts.js';
import { traced } from './trace.js';
import type { Need } from './waiting-list.js';

interface Opening {
  setup?: JsonObject;
  causedBy?: Actor;
  onRestored?(wasRestored: boolean): void;
}

export function isCalm({ agent, switchboard }: RoomParts): boolean {
  return !agent.isComingUp && !switchboard.isChanging;
}

export function obtain(parts: RoomParts, exchange: Exchange, need: Need, setup?: JsonObject): boolean {
  if (need === 'calm' ? isCalm(parts) : prepare(parts, need, { setup, causedBy: exchange.subscriber.actor }))
    return true;
  parts.waiting.add(exchange, need);
  return false;
}

/** True when it is ready now. Otherwise it is on its way, and the room will advance when it settles. */
export function prepare(parts: RoomParts, need: 'agent' | 'session', opening: Opening = {}): boolean {
  const { agent, session, turns } = parts;
  agent.start();
  if (!isCalm(parts)) return false;
  if (need === 'agent' || session.isLoaded) return true;
  // A turn without a session is a guest's that is being cancelled, and its end opens the next one.
  if (!turns.active) openSession(parts, opening);
  return false;
}

/** Loads the room's session into the agent, or creates one when the room has none. */
export function openSession(parts: RoomParts, { setup = {}, causedBy, onRestored }: Opening): void {
  const { environment, agent, session, switchboard, waiting, queue, guard } = parts;
  const done = (error?: RpcError): void => {
    // When the agent has died, those who waited have been told, and the queue waits for the restart.
    if (error && agent.state === 'ready') {
      waiting.fail(['session'], error);
      queue.remove(() => true, 'mux:server', 'agent_unavailable');
    }
    parts.advance();
  };
  if (session.id === undefined) {
    const trace =
      causedBy && ((params: JsonObject) => traced(environment, params, causedBy, { muxId: agent.nextRequestId }));
    switchboard.create(guard?.isTainted ? 'guest_policy' : 'new_session', { setup, trace, done });
    return;
  }
  switchboard.restore(setup, (wasRestored, error) => {
    if (agent.state === 'ready') onRestored?.(wasRestored);
    done(error);
  });
}
