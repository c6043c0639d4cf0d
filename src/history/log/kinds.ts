// Which kind of entry a notification is.
import { ACP } from '../../protocol/acp.js';
import type { Envelope } from '../../protocol/notification.js';
import { Kind, type SegmentTag } from './block.js';

const EVENT_KINDS = new Map<string, Kind>([
  ['amux/peer_joined', Kind.presence],
  ['amux/peer_left', Kind.presence],
  ['amux/session_busy', Kind.presence],
  ['amux/segment_started', Kind.segmentEvent],
  ['amux/segment_ended', Kind.segmentEvent],
]);

export function kindOf({ method, sessionId }: Envelope, segment: SegmentTag): Kind {
  if (method === ACP.update)
    return sessionId !== undefined && sessionId === segment.sessionId ? Kind.update : Kind.foreignUpdate;
  return EVENT_KINDS.get(method) ?? (method.startsWith('amux/') ? Kind.event : Kind.notification);
}

export function isPresence(method: string): boolean {
  return EVENT_KINDS.get(method) === Kind.presence;
}
