// A room's frames in the amux dialect, each once, across reconnects.
import { amuxError } from '../../protocol/errors.js';
import { type Call, encodeReply, fieldsOf, stringOf } from '../../protocol/jsonrpc.js';
import type { RoomConnection } from '../client/connection.js';
import { Place, stampOf } from '../client/place.js';
import type { Visitor } from '../client/stay-connected.js';

export interface Follower extends Partial<Pick<Visitor, 'caughtUp' | 'dropped'>> {
  readonly wantsHistory: boolean;
  notification(frame: Call): void;
  /** Returns true if it will answer the agent's request. */
  request?(request: Call, connection: RoomConnection): boolean;
}

export function roomFeed(follower: Follower): Visitor {
  const place = new Place();
  let logId: string | undefined;

  function notePlace({ method, params }: Call): void {
    const fields = fieldsOf(params);
    if (method === 'amux/session_context') {
      logId = stringOf(fields.logId);
      if (place.query.since === 'none') place.moveTo(logId, follower.wantsHistory ? undefined : fields.replaySeq);
    } else if (method === 'amux/replay_gap') {
      place.moveTo(logId, Math.max(0, Number(fields.firstReplaySeq) - 1));
    } else {
      place.advance(stampOf(params));
    }
  }

  return {
    query: () => ({ dialect: 'amux', ...(!follower.wantsHistory && { replay: 'skip' }), ...place.query }),
    receive(message, _text, connection): void {
      if (message.type === 'reply') return;
      if (message.id === undefined) {
        notePlace(message);
        follower.notification(message);
      } else if (!follower.request?.(message, connection)) {
        // The agent waits for as long as any admin has not answered.
        connection.send(encodeReply(message.id, { error: amuxError('method_not_found', 'Method not found') }));
      }
      connection.keepPaceWith(process.stdout);
    },
    caughtUp: (connection) => follower.caughtUp?.(connection),
    dropped: (why) => follower.dropped?.(why),
  };
}
