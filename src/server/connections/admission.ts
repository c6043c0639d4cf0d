// Decides whether a request for /acp gets in, and reads what its URL asks for.
import type { IncomingMessage } from 'node:http';
import * as z from 'zod';
import type { Grant, Identity } from '../../access/identity.js';
import { isGuestRoom, ROOM_ID } from '../../access/rooms.js';
import type { MembershipOptions } from '../../peer/membership.js';
import { CLOSE, type Closing } from '../../protocol/errors.js';
import { stringOf } from '../../protocol/jsonrpc.js';
import { authenticate, forbid, upgradeToken } from '../authentication.js';
import type { ServerContext } from '../context.js';
import type { HttpRefusal } from '../http/responses.js';
import { isOnControlSocket } from './control-socket.js';

/** With the dialect `threads`, the connection enters rooms later, and `roomId` means nothing. */
export type Query = Omit<MembershipOptions, 'grant'> & { readonly roomId: string };

export const THREADS_PATH = '/acp/threads';
export const ACP_PATHS: readonly string[] = ['/acp', THREADS_PATH];

export interface Admission {
  readonly grant: Grant;
  /** A bad query is reported by closing, since clients can read a close reason and often not an HTTP body. */
  readonly query: Query | Closing;
}

const ROOM_KEYS = ['room', 'session', 'mux'];

const label = z
  .string()
  .max(128, 'is longer than 128 characters')
  .regex(/^\P{Cc}*$/u, 'holds a control character');
const querySchema = z.object({
  room: z.string().regex(ROOM_ID, 'must be 1 to 128 letters, digits, _ or -').optional(),
  peer_id: label
    .min(1, 'must not be empty')
    .regex(/^[^:]*$/, 'must not hold ":"')
    .optional(),
  peer_name: label.optional(),
  role: z.string().optional(),
  dialect: z.enum(['amux', 'acp'], 'must be amux or acp').optional(),
  replay: z.enum(['skip', 'short'], 'must be skip or short, or be left out').optional(),
  since: z
    .string()
    .regex(/^(?:\d{1,15}|none)$/, 'must be a replaySeq, which is a whole number, or none')
    .optional(),
  log: label.optional(),
});

export function admit(context: ServerContext, request: IncomingMessage, url: URL): Admission | HttpRefusal {
  const grant = authenticate(context, request, upgradeToken(request, url));
  if ('status' in grant) return grant;
  return url.pathname === THREADS_PATH
    ? admitToThreads(context, grant, url.searchParams)
    : admitTo(context, grant, url.searchParams, roomOfDirectory(context, request, grant));
}

/** A command on this machine means the project that it is run in. */
function roomOfDirectory(
  { placement }: ServerContext,
  request: IncomingMessage,
  { identity }: Grant,
): string | undefined {
  const header = isOnControlSocket(request) ? stringOf(request.headers['x-amux-cwd']) : undefined;
  const project = placement.projectHolding(identity, header && Buffer.from(header, 'base64').toString());
  return project && !identity.rooms ? placement.homeRoomOf(project) : undefined;
}

function admitToThreads({ credentials }: ServerContext, grant: Grant, search: URLSearchParams): Admission {
  const query = readQuery(search, '', credentials.requiresAuth);
  if ('code' in query) return { grant, query };
  if (query.roomId || query.peerId !== undefined || query.dialect !== 'acp' || query.resume)
    return { grant, query: badQuery('room, peer_id, dialect=amux and since=N are for /acp, which is one room') };
  return { grant, query: { ...query, dialect: 'threads' } };
}

export function admitTo(
  context: ServerContext,
  grant: Grant,
  search: URLSearchParams,
  defaultRoom = context.placement.defaultRoomOf(grant.identity),
): Admission | HttpRefusal {
  const query = readQuery(search, defaultRoom, context.credentials.requiresAuth);
  if ('code' in query) return { grant, query };
  const problem = entryProblem(context, grant.identity, query.roomId);
  return problem === undefined ? { grant, query } : forbid(context, grant, problem, query.roomId);
}

export function roomNamedIn(search: URLSearchParams): string | undefined {
  return ROOM_KEYS.flatMap((key) => search.getAll(key))[0];
}

export function entryProblem({ placement }: ServerContext, identity: Identity, roomId: string): string | undefined {
  if (placement.mayEnter(identity, roomId)) return undefined;
  const { rooms, projects } = identity;
  if (projects) return `This token may not enter that room. It is for the projects: ${projects.join(', ') || 'none'}.`;
  if (!rooms?.every((id) => id !== roomId) && !isGuestRoom(roomId))
    return "That room's project was removed, so only an admin may enter it.";
  const choice = rooms
    ? ` It may enter: ${rooms.join(', ') || 'none'}.`
    : " A guest's room is open to admins and approvers.";
  return `This token may not enter that room.${choice}`;
}

function readQuery(search: URLSearchParams, defaultRoom: string, hasTokens: boolean): Query | Closing {
  const rooms = ROOM_KEYS.flatMap((key) => search.getAll(key));
  const misspelled = [...search.keys()].find(
    (key) => !ROOM_KEYS.includes(key) && ROOM_KEYS.includes(key.toLowerCase()),
  );
  if (misspelled) return badQuery(`write ${misspelled} in lower case`);
  if (rooms.length > 1) return badQuery('give the room once, as room=, session= or mux=');
  const result = querySchema.safeParse({ ...Object.fromEntries(search), room: rooms[0] });
  if (!result.success) return badQuery(`${String(result.error.issues[0]?.path[0])} ${result.error.issues[0]?.message}`);
  const { room, peer_id: peerId, peer_name: peerName, role, dialect, replay, since, log } = result.data;
  return {
    roomId: room ?? defaultRoom,
    dialect: dialect ?? (peerId === undefined ? 'acp' : 'amux'),
    peerId,
    peerName: peerName || undefined,
    roleHint: (!hasTokens && role?.slice(0, 128)) || undefined,
    skipsReplay: replay !== undefined,
    skipsLongResume: replay === 'short',
    isStamped: since !== undefined,
    resume: since === undefined || since === 'none' ? undefined : { since: Number(since), logId: log || undefined },
  };
}

function badQuery(problem: string): Closing {
  return { code: CLOSE.badQuery, reason: `Bad query: ${problem}.` };
}
