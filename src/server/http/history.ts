// GET /history: a room's conversation a page at a time, newest first, merged and compressed.
import type { IncomingMessage, ServerResponse } from 'node:http';
import * as z from 'zod';
import type { Identity } from '../../access/identity.js';
import { messageOf } from '../../common/errors.js';
import { runInShares } from '../../common/steps.js';
import { readPage } from '../../history/pages/page.js';
import { HistoryGone } from '../../history/store/room-lines.js';
import { hiddenEvents } from '../../peer/replay.js';
import { HISTORY_UNREADABLE } from '../../protocol/errors.js';
import { authenticate, forbid, headerToken } from '../authentication.js';
import { admitTo } from '../connections/admission.js';
import type { ServerContext } from '../context.js';
import { isUnnamedSite } from '../open-access.js';
import { sendCompressed } from './compression.js';
import type { HttpRefusal } from './responses.js';

const seq = z
  .string()
  .regex(/^\d{1,15}$/, 'must be a replaySeq, which is a whole number')
  .transform(Number);
const querySchema = z.object({
  before: seq.optional(),
  after: seq.optional(),
  state: z.literal('true', 'must be true, or be left out').optional(),
});
type Query = z.infer<typeof querySchema>;

// A page can take a second to read, and may be megabytes that its reader never takes.
const MOST_OPEN_PER_CREDENTIAL = 16;
const HOUR_MS = 3_600_000;
const NO_ROOM: HttpRefusal = { status: 404, reason: 'not_found', message: 'There is no such room yet.' };
const UNREADABLE: HttpRefusal = { status: 500, reason: 'internal_error', message: HISTORY_UNREADABLE.reason };

/** By credential. Its pages are read one after another, so that it takes no more than a share of the server. */
const readers = new WeakMap<ServerContext, Map<string, { open: number; last: Promise<unknown> }>>();

/** The credentials and rooms whose reading has been audited in this hour. A line for each page would flood the log. */
const audited = new WeakMap<ServerContext, { since: number; keys: Set<string> }>();

export async function serveHistory(
  context: ServerContext,
  request: IncomingMessage,
  response: ServerResponse,
  url: URL,
): Promise<HttpRefusal | undefined> {
  const grant = authenticate(context, request, headerToken(request));
  if ('status' in grant) return grant;
  if (!context.credentials.requiresAuth && isUnnamedSite(request))
    return forbid(context, grant, 'Another site may not use this route without an auth file.');
  const admission = admitTo(context, grant, url.searchParams);
  if ('status' in admission) return admission;
  if ('code' in admission.query) return badQuery(admission.query.reason);
  const { data: query, error } = querySchema.safeParse(Object.fromEntries(url.searchParams));
  if (!query) return badQuery(`Bad query: ${String(error.issues[0]?.path[0])} ${error.issues[0]?.message}.`);

  // Its place among those waiting is given back when the response closes, which one without a socket never does.
  if (!response.socket) request.socket.destroy();
  if (request.socket.destroyed) return undefined;
  const byName = readers.get(context) ?? new Map();
  readers.set(context, byName);
  const { name } = grant.identity;
  const reader = byName.get(name) ?? { open: 0, last: Promise.resolve() };
  if (reader.open >= MOST_OPEN_PER_CREDENTIAL) {
    const message = `One credential may wait for ${MOST_OPEN_PER_CREDENTIAL} pages at once. Ask again when one has come.`;
    return { status: 429, reason: 'rate_limited', message };
  }
  const gone = new AbortController();
  byName.set(name, reader);
  reader.open++;
  response.setTimeout(context.settings.limits.stallTimeoutSeconds * 1000);
  response.once('close', () => {
    gone.abort();
    if (--reader.open === 0) byName.delete(name);
  });
  const { roomId } = admission.query;
  const reading = reader.last.then(() => pageOf(context, roomId, query, gone.signal));
  reader.last = reading;
  const page = await reading;
  // Reading took time, in which the token may have been revoked or the room moved.
  const now = grant.isValid() ? admitTo(context, grant, url.searchParams) : authenticate(context, request, '');
  if ('status' in now) return now;
  if (typeof page !== 'string') return page;
  auditReading(context, grant.identity, roomId, request);
  await sendCompressed(request, response, page);
  return undefined;
}

async function pageOf(
  { rooms, log }: ServerContext,
  roomId: string,
  query: Query,
  signal: AbortSignal,
): Promise<string | HttpRefusal | undefined> {
  const refusal = await rooms.read(roomId);
  if (refusal) return { ...UNREADABLE, message: refusal.reason };
  const room = rooms.inMemory(roomId);
  if (!room) return NO_ROOM;
  const { history, visibleSeq } = room.transcript;
  const range = { from: (query.after ?? 0) + 1, to: Math.min(query.before ?? visibleSeq, visibleSeq) };
  try {
    const wanted = { ...range, hidden: hiddenEvents(room), hasState: query.state !== undefined };
    return JSON.stringify({ roomId, ...(await runInShares(readPage(history, wanted), signal)) });
  } catch (error) {
    if (signal.aborted) return undefined;
    if (error instanceof HistoryGone)
      return { status: 503, reason: 'history_gone', message: `${error.message} Ask again.` };
    log.error({ room: roomId, error: messageOf(error) }, 'could not read a page of history');
    return UNREADABLE;
  }
}

function auditReading(context: ServerContext, { name, role }: Identity, room: string, request: IncomingMessage): void {
  const known = audited.get(context);
  const hour = known && Date.now() - known.since < HOUR_MS ? known : { since: Date.now(), keys: new Set<string>() };
  audited.set(context, hour);
  const key = JSON.stringify([name, room]);
  if (hour.keys.has(key)) return;
  hour.keys.add(key);
  context.audit({ event: 'history_read', identity: name, role, room, address: request.socket.remoteAddress });
}

function badQuery(message: string): HttpRefusal {
  return { status: 400, reason: 'invalid_request', message };
}
