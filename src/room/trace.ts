// --meta-propagate: tells the agent who is behind each request.
import type { Actor } from '../protocol/events.js';
import { withAmuxMeta } from '../protocol/jsonrpc.js';
import type { RoomEnvironment } from './environment.js';

export function traced(
  { settings }: RoomEnvironment,
  params: unknown,
  { peerId, peerName, role }: Actor,
  ids: { muxId: number; amuxTurnId?: string },
): unknown {
  if (!settings.metaPropagate || Array.isArray(params)) return params;
  return withAmuxMeta(params, { peerId, peerName, role, ...ids });
}
