// The ACP dialect: amux looks like an ordinary agent, and the stream starts when the client joins the session.
import type { GateContext, JoinMethod } from '../../access/actions.js';
import { addRecent } from '../../common/recent.js';
import { Kind } from '../../history/log/block.js';
import { notice } from '../../history/views/acp-updates.js';
import type { ViewSpec } from '../../history/views/renderer.js';
import { replayFrames } from '../../history/views/view.js';
import { ACP } from '../../protocol/acp.js';
import { causeOf } from '../../protocol/error-cause.js';
import {
  encodeCall,
  fieldsOf,
  isObject,
  type JsonObject,
  listOf,
  type RpcError,
  withAmuxMeta,
} from '../../protocol/jsonrpc.js';
import type { ClientCall } from '../client-call.js';
import { conversationReplay, resumeFrom, type SessionReplay } from '../replay.js';
import { withRoomCapabilities } from './capabilities.js';
import { type Dialect, type DialectContext, type Join, joinResult } from './dialect.js';

const MOST_RETIRED_IDS = 256;

export class AcpDialect implements Dialect {
  readonly dialect: string = 'acp';
  readonly deniedMethod = '_amux/denied';
  readonly streamsHistory = false;
  wantsNewThread = false;
  /** The id that it joined with. */
  sessionId: string | undefined;
  protected readonly context: DialectContext;
  /** The ids of threads that it has left by switching the room to another session. */
  readonly #retiredIds = new Set<string>();
  #isInitialized = false;
  #hasJoinedBefore = false;

  constructor(context: DialectContext) {
    this.context = context;
  }

  get isListening(): boolean {
    return this.#isInitialized || this.isInSession;
  }

  get isInSession(): boolean {
    return this.sessionId !== undefined;
  }

  gateContext(context: GateContext, call: ClientCall): GateContext {
    const { room } = this.context;
    const isRetired = (id: string): boolean => id !== room.session.id && id !== room.id && this.#retiredIds.has(id);
    return {
      ...context,
      sessionStanding: (id) => (isRetired(id) ? 'retired' : context.sessionStanding(id)),
      stockClient: { wantsNewThread: call.wantsNewThread || room.wasClosedBy(call.member.identity.name) },
    };
  }

  initializeResult(): unknown {
    const { room, replay } = this.context;
    const { identity, actor } = this.context.member();
    const result = withRoomCapabilities(room.agentInfo, identity);
    this.#isInitialized = true;
    // It gets no `session_context`, and needs the log's id to resume safely.
    const place = { roomId: room.id, logId: room.transcript.history.logId, peerId: actor.peerId };
    return replay.isStamped ? withAmuxMeta(result, place) : result;
  }

  /** The switch must not be written into the thread that the editor is leaving. */
  leaveForSwitch(): void {
    if (this.sessionId !== undefined) addRecent(this.#retiredIds, this.sessionId, MOST_RETIRED_IDS);
    this.#follow(undefined);
  }

  enter(call: ClientCall, { method, sessionId: named, setup, isRedirected }: Join): void {
    const { room, replay: options } = this.context;
    const { history } = room.transcript;
    const { member } = call;
    const sessionId = named ?? room.session.publicId;
    const result = joinResult(room, method, sessionId);
    const isSameThread = sessionId === this.sessionId;
    const replay = this.#planReplay(method, isSameThread);
    const [before, after] = method === ACP.loadSession ? [replay, undefined] : [undefined, replay];
    // Where the frames that follow the response begin, so that a client cut off before the first has a place.
    const replaySeq = Math.max(0, (after?.from ?? history.log.nextSeq) - 1);
    const view = this.#follow(sessionId);
    if (before) this.#replay(before, view);
    call.succeed(options.isStamped ? withAmuxMeta(result, { replaySeq, ...this.resumeDetails() }) : result);
    if (after) this.#replay(after, view);
    if (!replay && !isSameThread && history.latestCommands) this.#sendUpdate(history.latestCommands);
    this.#hasJoinedBefore = true;
    this.wantsNewThread ||= method === ACP.newSession;
    room.noteClosedBy(member.identity.name, false);
    room.offerRequests(member, !isSameThread || replay !== undefined);
    const remark = isRedirected ? REDIRECTED : setup && ignoredSetup(setup, room.session.setup);
    if (remark) this.#sendUpdate(notice(`setup-${history.log.nextSeq}`, remark));
  }

  attach(): void {
    if (!this.isInSession) this.#follow(this.context.room.session.publicId);
  }

  closeSession(sessionId: string): void {
    const { room } = this.context;
    const member = this.context.member();
    if (room.session.standingOf(sessionId) === 'current') room.noteClosedBy(member.identity.name, true);
    if (sessionId !== this.sessionId && sessionId !== room.session.id && sessionId !== room.id) return;
    this.#follow(undefined);
    room.withdrawRequests(member);
  }

  encodeEvent(): undefined {
    return undefined;
  }

  withdraw(requestId: string): void {
    this.context.member().outbox.send(encodeCall(ACP.cancelRequest, { requestId }));
  }

  /** It shows its own prompt, and would show it twice. */
  ownTurnStarts(): void {
    this.context.member().outbox.skipNext();
  }

  presentError(error: RpcError): RpcError {
    return presentToStockClient(error);
  }

  /** What a client needs in order to resume, beyond what `initialize` told it. */
  protected resumeDetails(): JsonObject {
    return {};
  }

  #follow(sessionId: string): ViewSpec;
  #follow(sessionId: undefined): undefined;
  #follow(sessionId: string | undefined): ViewSpec | undefined {
    const { room, replay } = this.context;
    const { canApprove, outbox } = this.context.member();
    const view =
      sessionId === undefined
        ? undefined
        : { stamped: replay.isStamped, hidden: Kind.presence, acp: { sessionId, canApprove } };
    this.sessionId = sessionId;
    if (sessionId !== undefined) this.#retiredIds.delete(sessionId);
    room.transcript.fanout.follow(outbox, view);
    return view;
  }

  /** The session's updates, or with `since` those that this client has missed. */
  #planReplay(method: JoinMethod, isSameThread: boolean): SessionReplay | undefined {
    const { room, replay } = this.context;
    if (replay.resume && !this.#hasJoinedBefore)
      return { ...resumeFrom(room.transcript.history, replay.resume), isResume: true };
    const wantsHistory =
      method === ACP.loadSession || (method === ACP.newSession && !replay.skipsReplay && !isSameThread);
    return wantsHistory ? conversationReplay(room) : undefined;
  }

  #replay({ from, hasGap, isResume }: SessionReplay, view: ViewSpec): void {
    const { history } = this.context.room.transcript;
    if (hasGap) {
      const id = `gap-${history.log.nextSeq}`;
      this.#sendUpdate(notice(id, 'earlier messages are missing, because they are no longer in the history'));
    }
    // A fresh transcript is made of updates alone, while a resumed stream misses nothing.
    const hidden = isResume ? view.hidden : view.hidden | Kind.notification;
    this.context.member().outbox.stream(replayFrames(history.readFrom(from).slices(), { ...view, hidden }, from));
  }

  #sendUpdate(update: unknown): void {
    this.context.member().outbox.send(encodeCall(ACP.update, { sessionId: this.sessionId, update }));
  }
}

/** Some clients show only `message` and some only `data.details`, so each has to give the whole reason. */
export function presentToStockClient(error: RpcError): RpcError {
  const { reason, role, method, detail } = fieldsOf(error.data);
  const isUnexplained = reason === 'permission_denied' && detail === undefined;
  const message = isUnexplained ? `${error.message}: the role ${role} may not send ${method}.` : causeOf(error);
  if (message === error.message && reason === undefined) return error;
  return { ...error, message, data: isObject(error.data) ? { details: message, ...error.data } : error.data };
}

const REDIRECTED =
  "a turn is running, so you joined the room's current session and not the earlier one that you opened";

function ignoredSetup(asked: JsonObject, actual: JsonObject): string | undefined {
  const hasOtherServers =
    listOf(asked.mcpServers).length > 0 && JSON.stringify(asked.mcpServers) !== JSON.stringify(actual.mcpServers);
  const ignored = [
    asked.cwd !== undefined && asked.cwd !== actual.cwd && 'cwd',
    hasOtherServers && 'mcpServers',
  ].filter(Boolean);
  if (ignored.length === 0) return undefined;
  return `you joined a running session in ${actual.cwd}, so your ${ignored.join(' and ')} did not apply`;
}
