// Joins an authenticated connection to its room, or to its threads.
import type { Grant } from '../../access/identity.js';
import { Membership } from '../../peer/membership.js';
import { frameLimitOf, Peer } from '../../peer/peer.js';
import { type Interceptor, type Router, singleRoomRouter } from '../../peer/router.js';
import { ThreadRouter } from '../../peer/threads/thread-router.js';
import { type Closing, CREDENTIAL_ENDED } from '../../protocol/errors.js';
import { NO_LONGER_OPEN } from '../../room/registry/rooms.js';
import { Room } from '../../room/room.js';
import type { Connection } from '../../transport/transport.js';
import type { ServerContext } from '../context.js';
import type { Admission, Query } from './admission.js';
import { visibilityInterceptor, watchRooms } from './visibility.js';

export function subscribe(
  context: ServerContext,
  connection: Connection,
  { grant, query }: Admission,
  intercept?: Interceptor,
): void {
  if ('code' in query) {
    turnAway(context, connection, grant, query);
    return;
  }
  const { roomId } = query;
  const enter = (refusal: Closing | undefined): void => {
    const closing = refusal ?? enterRoom(context, connection, grant, query, intercept);
    if (closing) turnAway(context, connection, grant, closing, roomId);
  };
  const refusal = context.connections.add(connection, grant);
  const reading = refusal ? undefined : context.rooms.read(roomId);
  if (!reading) {
    enter(refusal);
    return;
  }
  connection.limitFrames(frameLimitOf(grant.identity, context.settings.limits));
  const resume = holdFrames(connection);
  void reading.then((failure) => {
    const unwelcome = context.placement.mayEnter(grant.identity, roomId) ? undefined : NO_LONGER_OPEN;
    if (connection.isOpen()) enter(failure ?? (grant.isValid() ? unwelcome : CREDENTIAL_ENDED));
    resume();
  });
}

/** Returns a function that hands what has arrived meanwhile to whoever takes frames by then. */
function holdFrames(connection: Connection): () => void {
  const frames: Buffer[] = [];
  connection.onFrame = (frame) => frames.push(frame);
  connection.setPaused(true);
  return () => {
    for (const frame of frames.splice(0)) if (connection.isOpen()) connection.onFrame(frame);
    connection.setPaused(false);
  };
}

export function turnAway(
  { audit, connections }: ServerContext,
  connection: Connection,
  grant: Grant,
  refusal: Closing,
  room?: string,
): void {
  const { name: identity, role } = grant.identity;
  audit({ event: 'refused', identity, role, room, reason: `close_${refusal.code}`, detail: refusal.reason });
  connections.turnAway(connection, refusal);
}

function enterRoom(
  context: ServerContext,
  connection: Connection,
  grant: Grant,
  { roomId, ...options }: Query,
  intercept: Interceptor | undefined,
): Closing | undefined {
  const { rooms, settings } = context;
  if (options.dialect === 'threads') {
    const services = { ...context, limits: settings.limits };
    const router = new ThreadRouter(services, connection, { ...options, grant });
    watchRooms(context, connection, grant, () => router.roomIds);
    serve(context, connection, router, {});
    return undefined;
  }
  const room = rooms.open(roomId, grant.identity);
  if (!(room instanceof Room)) return room;
  const membership = Membership.open(room, connection, { ...options, grant });
  if (!(membership instanceof Membership)) return membership;
  const setVisibility = visibilityInterceptor(watchRooms(context, connection, grant, () => [roomId]));
  const router = singleRoomRouter(membership, (call) => setVisibility(call) || intercept?.(call) === true);
  serve(context, connection, router, { room: roomId, peerId: membership.member.actor.peerId });
  return undefined;
}

function serve({ audit, log, settings }: ServerContext, connection: Connection, router: Router, place: object): void {
  const who = { identity: router.identity.name, role: router.identity.role, ...place };
  audit({ event: 'connected', ...who, address: connection.address });
  log.info(who, 'subscriber joined');
  new Peer(connection, router, settings.limits);
  connection.onEnd(({ code, reason }) => {
    audit({ event: 'disconnected', ...who, code, reason });
    log.info({ ...who, code, reason }, 'subscriber left');
  });
}
