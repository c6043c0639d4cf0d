// /acp/threads: each thread of a stock client is a room, and one connection holds many.
import * as z from 'zod';
import { denial } from '../../access/gate.js';
import type { Identity } from '../../access/identity.js';
import { shownQuestions } from '../../access/methods.js';
import { ROOM_ID } from '../../access/rooms.js';
import { ConfigError, messageOf } from '../../common/errors.js';
import type { Limits } from '../../common/limits.js';
import type { Logger } from '../../common/logger.js';
import { CallError } from '../../credentials/call-error.js';
import { ACP } from '../../protocol/acp.js';
import {
  type AmuxError,
  amuxError,
  CLOSE,
  type Closing,
  CREDENTIAL_ENDED,
  quotedMethod,
} from '../../protocol/errors.js';
import {
  type Call,
  encodeCall,
  encodeReply,
  fieldsOf,
  type Outcome,
  stringOf,
  withAmuxMeta,
} from '../../protocol/jsonrpc.js';
import { invalidParams, optional } from '../../protocol/params.js';
import type { RoomCatalog } from '../../room/registry/catalog.js';
import type { Placement } from '../../room/registry/placement.js';
import type { Rooms } from '../../room/registry/rooms.js';
import { Room } from '../../room/room.js';
import type { Audit } from '../../state/audit.js';
import type { Transport } from '../../transport/transport.js';
import { textFrame } from '../../transport/websocket/frames.js';
import { threadCapabilities } from '../dialects/capabilities.js';
import { presentInThread } from '../dialects/threads.js';
import type { MembershipOptions } from '../membership.js';
import type { Inbound, Router } from '../router.js';
import { CURSOR, pageOf } from './session-list.js';
import { shareConnection } from './shared-sender.js';
import { Thread, type ThreadHost } from './thread.js';

interface Services {
  readonly rooms: Rooms;
  readonly catalog: RoomCatalog;
  readonly placement: Placement;
  readonly limits: Limits;
  readonly audit: Audit;
  readonly log: Logger;
}

export type ThreadOptions = Pick<MembershipOptions, 'grant' | 'peerName' | 'roleHint' | 'isStamped' | 'skipsReplay'>;
type InboundCall = Inbound & { readonly message: Call };

const listParams = z.object({
  cwd: optional(z.string()),
  cursor: optional(z.string().regex(CURSOR, 'must be a nextCursor')),
});
const resumeMeta = z.object({ amux: z.object({ since: z.int().nonnegative(), logId: optional(z.string()) }) });
// These would move a room to another session, or send a reply in pieces between other threads' messages.
const NOT_IN_THREADS = /^(?:_?amux\/new_session|session\/(?:attach|detach|fork|archive|unarchive))$/;
// Without a reply, a client would be in a thread that it knows nothing of.
const NEEDS_REPLY = /^session\/(?:new|load|resume)$/;

export class ThreadRouter implements Router {
  readonly identity: Identity;
  isClosing = false;
  readonly #services: Services;
  readonly #transport: Transport;
  readonly #options: ThreadOptions;
  readonly #host: ThreadHost;
  /** Those that are leaving stay here until they have been sent everything. */
  readonly #threads = new Set<Thread>();
  readonly #reading = new Map<string, Promise<Closing | undefined>>();
  /** Of replies that belong to no thread, written since the connection last had room. */
  #directBytes = 0;
  #shows = shownQuestions(undefined);

  constructor(services: Services, transport: Transport, options: ThreadOptions) {
    this.identity = options.grant.identity;
    this.#services = services;
    this.#transport = transport;
    this.#options = options;
    this.#host = {
      connection: shareConnection(transport),
      backlog: () => this.#sum(({ bytesBehind }) => bytesBehind),
      send: (message) => this.#sendNow(message),
      ended: (thread) => this.#threads.delete(thread) && this.#audit('disconnected', thread),
    };
  }

  get roomIds(): string[] {
    return Array.from(this.#threads, ({ roomId }) => roomId);
  }

  get queuedBytes(): number {
    return this.#sum(({ ownBytes }) => ownBytes) + Math.min(this.#directBytes, this.#transport.unsentBytes);
  }

  /** After what every thread has waiting, so that the answer to a ping tells a client that it has caught up. */
  send(message: string): void {
    let waiting = this.#threads.size;
    if (waiting === 0) this.#sendNow(message);
    for (const thread of this.#threads) thread.afterSent(() => --waiting === 0 && this.#sendNow(message));
  }

  #sendNow(message: string): void {
    const transport = this.#transport;
    this.#directBytes = transport.isBlocked ? this.#directBytes + message.length : 0;
    if (Math.min(this.#directBytes, transport.unsentBytes) > this.#services.limits.maxBacklogBytes) {
      transport.close({ code: CLOSE.tooSlow, reason: 'Too many replies are unread.' });
    } else if (transport.isOpen()) {
      transport.write(textFrame(message));
    }
  }

  closeWhenSent(closing: Closing): void {
    this.isClosing = true;
    this.#transport.close(closing);
  }

  end(): void {
    this.isClosing = true;
    for (const thread of this.#threads) thread.drop();
  }

  route(inbound: Inbound): void {
    const { message } = inbound;
    if (!this.#options.grant.isValid()) {
      this.closeWhenSent(CREDENTIAL_ENDED);
    } else if (message.type === 'reply') {
      // A late answer matches no thread, and is dropped as it would be in one.
      this.#find(({ room }) => room.hasRequest(message.id))?.receive(inbound);
    } else {
      const call = { ...inbound, message };
      try {
        if (inbound.refusal) this.#refuse(call, inbound.refusal);
        else this.#routeCall(call);
      } catch (error) {
        this.#fail(call, error);
      }
    }
  }

  /** True when the call has to wait for its room to be read from the store. Those that follow it keep their order. */
  #waitFor(roomId: string, call: InboundCall): boolean {
    const reading = this.#reading.get(roomId) ?? this.#services.rooms.read(roomId);
    if (!reading) return false;
    this.#reading.set(roomId, reading);
    void reading.then((failure) => {
      this.#reading.delete(roomId);
      const refusal = failure && amuxError('agent_unavailable', failure.reason);
      if (!this.isClosing) this.route({ ...call, refusal });
    });
    return true;
  }

  #routeCall(call: InboundCall): void {
    const { method, params } = call.message;
    const { sessionId, requestId } = fieldsOf(params);
    const thread = this.#find(({ roomId }) => roomId === sessionId);
    if (call.message.id === undefined && NEEDS_REPLY.test(method))
      throw new CallError('invalid_request', 'Invalid request: give it an "id"');
    if (typeof sessionId === 'string' && this.#reading.has(sessionId)) this.#waitFor(sessionId, call);
    else if (method === ACP.initialize) this.#initialize(call);
    else if (method === ACP.listSessions) this.#list(call);
    else if (method === ACP.newSession) this.#create(call);
    else if (method === ACP.loadSession || method === ACP.resumeSession) this.#load(call, thread);
    else if (method === ACP.closeSession) this.#close(call, thread);
    else if (method === ACP.deleteSession) this.#delete(call);
    else if (method === ACP.cancelRequest) {
      const asked = this.#find(({ member }) => [...member.upstreamIds.keys()].some((id) => id === requestId));
      if (asked) asked.receive(call);
      else this.#reply(call, { result: {} });
    } else if (NOT_IN_THREADS.test(method) || sessionId === undefined) {
      const message = 'Method not found: on /acp/threads a request names its thread, and cannot move it. Use /acp.';
      throw new CallError('method_not_found', message, { method: quotedMethod(method) });
    } else if (thread) thread.receive(call);
    else
      throw new CallError('session_not_found', 'Session not found: this connection has no such thread. Load it first.');
  }

  #initialize(call: InboundCall): void {
    this.#shows = shownQuestions(call.message.params);
    const { rooms, catalog } = this.#services;
    this.#reply(call, {
      result: threadCapabilities(rooms.promptCapabilities, this.identity, catalog.mayCreate(this.identity)),
    });
  }

  /** An editor names its own directory. Where that is in none of the projects, it is on another machine. */
  #list(call: InboundCall): void {
    const { catalog, placement } = this.#services;
    const { data, error } = listParams.safeParse(call.message.params ?? {});
    if (!data) throw new CallError('invalid_params', invalidParams(error).message);
    const project = placement.projectHolding(this.identity, data.cwd)?.name;
    const rows = catalog.list(this.identity).filter((row) => project === undefined || row.project === project);
    this.#reply(call, { result: pageOf(rows, data.cursor) });
  }

  #create(call: InboundCall): void {
    const [{ catalog, placement, rooms }, { identity }] = [this.#services, this];
    if (catalog.mayCreate(identity)) {
      const draft = catalog.createDraft(identity, stringOf(fieldsOf(call.message.params).cwd));
      try {
        this.#join(call, draft);
      } finally {
        // It is empty when a limit kept its creator out.
        rooms.dropUnusedDraft(draft);
      }
      return;
    }
    const roomId = [placement.defaultRoomOf(identity), ...(identity.rooms ?? [])].find((id) =>
      placement.mayEnter(identity, id),
    );
    if (roomId === undefined) this.#refuse(call, denial(identity, { detail: 'This token may enter no room.' }).error);
    else if (!this.#waitFor(roomId, call)) this.#join(call, roomId);
  }

  #load(call: InboundCall, thread: Thread | undefined): void {
    const [{ catalog, placement }, { identity }] = [this.#services, this];
    const roomId = stringOf(fieldsOf(call.message.params).sessionId) ?? '';
    if (!ROOM_ID.test(roomId))
      throw new CallError('session_not_found', "Session not found: a thread's id is a room's id.");
    if (!thread && !placement.isOwnUnopened(identity, roomId)) catalog.visible(identity, roomId);
    if (!this.#waitFor(roomId, call)) this.#join(call, roomId);
  }

  #join(call: InboundCall, roomId: string): void {
    const params = fieldsOf(call.message.params);
    const thread = this.#find((membership) => membership.roomId === roomId) ?? this.#open(roomId, params._meta);
    // A room's directory is its project's, whatever the editor's is.
    const message = { ...call.message, params: { ...params, cwd: thread.membership.room.session.cwd } };
    thread.receive({ ...call, message }, () => thread.membership.dialect.isInSession || this.#leave(thread));
  }

  #open(roomId: string, meta: unknown): Thread {
    const resume = this.#options.isStamped ? resumeMeta.safeParse(meta).data?.amux : undefined;
    const room = this.#services.rooms.open(roomId, this.identity);
    const thread = room instanceof Room ? Thread.open(room, { ...this.#options, resume }, this.#host) : room;
    if (!(thread instanceof Thread))
      throw new CallError(thread.code === CLOSE.atCapacity ? 'rate_limited' : 'agent_unavailable', thread.reason);
    thread.membership.member.shows = this.#shows;
    this.#threads.add(thread);
    this.#audit('connected', thread);
    return thread;
  }

  #close(call: InboundCall, thread: Thread | undefined): void {
    const done = (): void => this.#reply(call, { result: {} });
    if (thread?.membership.room.isTurnOf(thread.membership.member)) {
      const cancel: Call = { type: 'call', id: undefined, method: ACP.cancel, params: {} };
      thread.receive({ ...call, message: cancel });
    }
    if (thread) this.#leave(thread, done);
    else done();
  }

  /** An unused thread goes at once, with its agent. After a drop it is kept a while, for its editor to come back. */
  #leave(thread: Thread, done?: () => void): void {
    thread.close(() => {
      this.#services.rooms.dropUnusedDraft(thread.roomId);
      done?.();
    });
  }

  #delete(call: InboundCall): void {
    const roomId = stringOf(fieldsOf(call.message.params).sessionId)?.slice(0, 128) ?? '';
    this.#services.catalog.delete(this.identity, roomId).then(
      (kept) => this.#reply(call, { result: kept === undefined ? {} : withAmuxMeta({}, { kept }) }),
      (error: unknown) => this.#fail(call, error),
    );
  }

  #find(matches: (membership: Thread['membership']) => boolean): Thread | undefined {
    return [...this.#threads].find(({ membership }) => !membership.member.isLeaving && matches(membership));
  }

  #sum(amountOf: (outbox: { bytesBehind: number; ownBytes: number }) => number): number {
    return [...this.#threads].reduce((sum, { membership }) => sum + amountOf(membership.member.outbox), 0);
  }

  #reply({ message: { id }, onAnswered }: InboundCall, outcome: Outcome): void {
    if (id === undefined) return;
    onAnswered();
    this.#sendNow(encodeReply(id, 'error' in outcome ? { error: presentInThread(outcome.error) } : outcome));
  }

  #refuse(call: InboundCall, error: AmuxError): void {
    const [{ name: identity, role }, method] = [this.identity, quotedMethod(call.message.method)];
    this.#services.audit({
      event: 'refused',
      identity,
      role,
      method,
      reason: error.data.reason,
      detail: error.data.detail,
    });
    const data = error.data.reason === 'permission_denied' ? { method, ...error.data } : error.data;
    if (call.message.id !== undefined) this.#reply(call, { error: { ...error, data } });
    else
      this.#sendNow(
        encodeCall('_amux/denied', {
          code: presentInThread(error).code,
          message: error.message,
          role,
          method,
          ...data,
        }),
      );
  }

  #fail(call: InboundCall, error: unknown): void {
    if (error instanceof CallError) this.#refuse(call, error.error);
    else if (error instanceof ConfigError) this.#refuse(call, amuxError('invalid_params', error.message));
    else {
      this.#services.log.error({ error: messageOf(error) }, 'could not handle a message from a subscriber');
      this.#refuse(call, amuxError('internal_error', "Internal error. The server's log has the cause."));
    }
  }

  #audit(event: 'connected' | 'disconnected', { membership: { roomId, member } }: Thread): void {
    this.#services.audit({
      event,
      identity: this.identity.name,
      role: this.identity.role,
      room: roomId,
      peerId: member.actor.peerId,
    });
  }
}
