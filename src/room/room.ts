// A room: one agent, one session, many members. Admitted commands go in, and events come out.
// Nothing here awaits between a check and the change it guards.
import type { ActionOf, GateContext, RoomCommand } from '../access/actions.js';
import type { Identity } from '../access/identity.js';
import { may } from '../access/matrix.js';
import { isGuestRoom } from '../access/rooms.js';
import type { StoredRoom } from '../history/store/reader.js';
import type { Transcript } from '../history/transcript.js';
import type { InitializeResponse } from '../protocol/acp.js';
import { type AmuxError, amuxError, type Closing } from '../protocol/errors.js';
import type { JsonObject, RequestId, RpcError, Unchecked } from '../protocol/jsonrpc.js';
import type { RoomActivity, RoomProgress } from '../protocol/rooms.js';
import type { Sender } from '../transport/transport.js';
import { type Assembly, assemble } from './assembly.js';
import type { RoomContext } from './context.js';
import { gateContextOf } from './gate-context.js';
import { IdleTimer } from './idle-timer.js';
import { type JoinOptions, Member, type MemberCall, type MemberClient } from './members/member.js';
import { deliverMessage } from './members/messages.js';
import type { Roster } from './members/roster.js';
import { progressOf } from './progress.js';
import { connectParts } from './reactions.js';
import { type RoomReport, type RoomSnapshot, reportOn, snapshotOf } from './report.js';
import type { SwitchHooks } from './session/commands.js';
import type { Session } from './session/session.js';
import { StatusFeed } from './status.js';

export interface RoomHooks {
  dormant(): void;
  /** `_meta.amux` for a session that is live in any room. */
  liveSession(sessionId: string): JsonObject | undefined;
}

export class Room {
  readonly context: RoomContext;
  /** What dialects read to show the room. They change it only through the methods below. */
  readonly transcript: Pick<
    Transcript,
    'history' | 'recovery' | 'fanout' | 'visibleSeq' | 'reclaimable' | 'dropOldest'
  >;
  readonly session: Pick<Session, 'id' | 'publicId' | 'setup' | 'cwd' | 'details' | 'standingOf'>;
  readonly roster: Pick<Roster, 'actors' | 'arrivalsBefore'>;
  readonly #parts: Assembly;
  readonly #hooks: RoomHooks;
  readonly #idleTimer: IdleTimer;
  readonly #status: StatusFeed;
  #state: 'dormant' | 'live' | 'closed' = 'dormant';
  #isAdvancing = false;
  #isAdopting = false;
  #activity: RoomActivity = { state: 'dormant', waiting: 0 };

  /** `read` is its stored history, if that has been read already. */
  constructor(context: RoomContext, hooks: RoomHooks, read?: StoredRoom) {
    const parts = assemble(context, hooks.liveSession, read);
    const { transcript, agent, reconciler, output, requests, toolCalls } = parts;
    this.context = context;
    this.transcript = transcript;
    this.session = parts.session;
    this.roster = parts.roster;
    this.#parts = parts;
    this.#hooks = hooks;
    this.#status = new StatusFeed(parts);
    this.#idleTimer = new IdleTimer(context.settings.limits, {
      progress: () => transcript.history.log.position,
      isToolRunning: () => toolCalls.isAnyRunning,
      expired: () => this.#sleep(),
    });
    connectParts(parts);
    const advance = (): void => this.#advance();
    agent.on('changed', advance);
    reconciler.on('changed', advance);
    output.on('settingsChanged', () => queueMicrotask(advance));
    requests.on('settled', () => this.#checkIdle());
  }

  get id(): string {
    return this.context.roomId;
  }

  get hasConversation(): boolean {
    return this.transcript.recovery.turnCount > 0;
  }

  /** The agent's `initialize` result, once it has given one. */
  get agentInfo(): Unchecked<InitializeResponse> | undefined {
    return this.#parts.agent.info;
  }

  get activity(): RoomActivity {
    return this.#activity;
  }

  /** Whether a turn is running, or about to. */
  get isBusy(): boolean {
    return this.#parts.turns.active !== undefined || this.#parts.queue.items.length > 0;
  }

  hasRequest(requestId: RequestId): boolean {
    return this.#parts.requests.find(requestId) !== undefined;
  }

  /** Also true of a turn that the same credential began on a connection that has gone. */
  isTurnOf({ identity, actor }: Member): boolean {
    const { turns, roster } = this.#parts;
    const { grant, author } = turns.active ?? {};
    const isElsewhere =
      author?.peerId !== actor.peerId && roster.actors.some(({ peerId }) => peerId === author?.peerId);
    return grant?.identity.name === identity.name && !isElsewhere;
  }

  report(): RoomReport {
    return reportOn(this.#parts, this.#idleTimer.isRunning);
  }

  progressFor(identity: Identity): RoomProgress {
    return progressOf(this.#parts, identity);
  }

  snapshotFor(member: Member): RoomSnapshot {
    return snapshotOf(this.#parts, member);
  }

  gateContext(): GateContext {
    return gateContextOf(this.#parts);
  }

  /** `client` is not called upon until this has returned. */
  join(options: JoinOptions, sender: Sender, client: MemberClient): Member | Closing {
    const { roster, reconciler } = this.#parts;
    this.#state = 'live';
    const admitted = roster.claim(options) ?? roster.add(options, sender, client);
    if (admitted instanceof Member && may(admitted.identity, 'start')) reconciler.ensureAgent(admitted.identity);
    this.#checkIdle();
    return admitted;
  }

  leave(member: Member): void {
    const { roster, deferred, queue, requests } = this.#parts;
    if (!roster.remove(member)) return;
    for (const part of [deferred, requests, this.#status]) part.forget(member);
    queue.removeRevoked();
    queue.orphan(member.actor);
    this.#checkIdle();
  }

  /** Closes the connections of those who may no longer be here. */
  dismiss(isUnwelcome: (identity: Identity) => boolean, closing: Closing): void {
    for (const member of this.#parts.roster.members) if (isUnwelcome(member.identity)) member.close(closing);
  }

  /** Puts a new room on a session that the agent has saved. Resolves to the error, if it could not. */
  adopt(sessionId: string): Promise<RpcError | undefined> {
    this.#state = 'live';
    this.#isAdopting = true;
    return new Promise<RpcError | undefined>((resolve) =>
      this.#parts.sessionCommands.adopt(sessionId, resolve),
    ).finally(() => {
      this.#isAdopting = false;
      this.#checkIdle();
    });
  }

  /** Sends a member the open requests that it may answer. With `isRepeated`, also those that it has already. */
  offerRequests(member: Member, isRepeated = true): void {
    this.#parts.requests.offerTo(member, isRepeated);
  }

  /** For a member who has left the session but not the room. */
  withdrawRequests(member: Member): void {
    this.#parts.requests.withdrawFrom(member);
  }

  /** For a member whose client has begun to listen. */
  welcome(member: Member): void {
    this.#parts.output.greetAdmin(member);
    this.offerRequests(member, false);
  }

  /** Calls keep their order. True when this one has to wait for earlier ones. */
  deferBehindOthers(call: MemberCall): boolean {
    return this.#parts.deferred.deferBehindOthers(call);
  }

  execute(call: MemberCall, command: RoomCommand): void {
    if (this.#state === 'closed') return;
    const { roster, requests, turnCommands, sessionCommands } = this.#parts;
    switch (command.type) {
      case 'prompt':
        turnCommands.prompt(call, command);
        break;
      case 'queue':
        turnCommands.enqueue(call, command);
        break;
      case 'unqueue':
        turnCommands.unqueue(call, command);
        break;
      case 'steer':
        turnCommands.steer(call, command);
        break;
      case 'cancel':
        turnCommands.cancel(call, command);
        break;
      case 'answer':
        requests.answer(call, command.requestId, command.outcome);
        break;
      case 'list':
        sessionCommands.list(call, command);
        break;
      case 'withdraw':
        sessionCommands.withdraw(call, command);
        break;
      case 'forward':
        sessionCommands.forward(call, command);
        break;
      case 'message':
        call.succeed({ delivered: deliverMessage(roster.members, call.member, command.text, command.to) });
        break;
      case 'awaitSession':
        if (this.#parts.deferred.ensureOrDefer(call, 'session')) call.retry();
        break;
      case 'followStatus':
        call.succeed(this.#status.follow(call.member));
        break;
    }
    this.#advance();
  }

  /** True once `agentInfo` is as good as it will get. Only those who may start the agent wait for it. */
  ensureAgentInfo(call: MemberCall): boolean {
    const need = may(call.member.identity, 'start') ? 'agent' : 'stable';
    return this.agentInfo !== undefined || this.#parts.deferred.ensureOrDefer(call, need);
  }

  /** True once the session can be joined. Those who may not start it join whatever there is. */
  ensureSession(call: MemberCall, { setup }: ActionOf<'join'>): boolean {
    const { reconciler, deferred, sessionCommands } = this.#parts;
    if (may(call.member.identity, 'start')) return sessionCommands.open(call, setup);
    return this.session.id !== undefined || reconciler.step !== 'opening' || deferred.ensureOrDefer(call, 'stable');
  }

  switchSession(call: MemberCall, action: ActionOf<'load' | 'newSession'>, hooks: SwitchHooks): void {
    this.#parts.sessionCommands.switchSession(call, action, hooks);
  }

  /** A client has closed the session for itself. That credential's next `session/new` asks for a fresh one. */
  noteClosedBy(name: string, isClosed: boolean): void {
    this.#parts.sessionCommands.noteClosedBy(name, isClosed);
  }

  wasClosedBy(name: string): boolean {
    return this.#parts.sessionCommands.wasClosedBy(name);
  }

  /** Refuses a call, and has that audited. */
  refuse(call: MemberCall, method: string | undefined, error: AmuxError): void {
    this.context.emit({ type: 'refused', by: call.member.identity, method, error });
    call.refuse(error);
  }

  /** Undoes what credentials that are no longer valid had left waiting. */
  recheckCredentials(): void {
    this.#parts.queue.removeRevoked();
    this.#parts.requests.recheckAll();
    this.#checkIdle();
  }

  /** Resolves when the agent is gone and the store is written. The caller closes the connections. */
  async stop(): Promise<void> {
    const { agent, transcript, queue, reconciler } = this.#parts;
    this.#state = 'closed';
    this.#idleTimer.update(false);
    queue.remove(() => true, 'mux:server', 'server_stopped');
    if (this.#isAdopting) reconciler.abandon(amuxError('agent_unavailable', 'The room was closed.'));
    await agent.stop();
    await transcript.flush();
    transcript.rest();
    await transcript.compacted;
  }

  /** Lets go of what a room that nobody is in should not hold. */
  async rest(): Promise<void> {
    await this.#parts.transcript.flush();
    if (this.#state === 'dormant') this.#parts.transcript.rest();
  }

  /** Starts whatever can start. It follows every command, and everything that the agent does but send updates. */
  #advance(): void {
    if (this.#state !== 'live' || this.#isAdvancing) return;
    const { reconciler, deferred, turnCommands } = this.#parts;
    this.#isAdvancing = true;
    try {
      reconciler.reconcile();
      turnCommands.startQueued();
      if (reconciler.isStable) deferred.retryAll();
    } finally {
      this.#isAdvancing = false;
    }
    this.#status.update();
    this.#checkIdle();
  }

  #checkIdle(): void {
    const { roster, requests } = this.#parts;
    const [isLive, waiting] = [this.#state === 'live', requests.all.length];
    const state = !isLive ? 'dormant' : waiting > 0 ? 'waiting' : this.isBusy ? 'working' : 'idle';
    const isIdle = state === 'idle' && roster.size === 0 && !this.#isAdopting;
    // Nobody is coming back, and a sandboxed guest's agent holds a copy of the owner's login.
    if (isIdle && isGuestRoom(this.id) && !this.context.credentials.guestOf(this.id)) {
      this.#sleep();
      return;
    }
    this.#idleTimer.update(isIdle);
    if (state === this.#activity.state && waiting === this.#activity.waiting) return;
    this.#activity = { state, waiting };
    this.context.emit({ type: 'activity_changed' });
  }

  #sleep(): void {
    this.#state = 'dormant';
    this.context.log.info('room is dormant');
    this.#parts.reconciler.abandon(amuxError('agent_unavailable', 'The room went dormant.'));
    void this.#parts.agent.stop();
    void this.rest();
    this.#checkIdle();
    this.#hooks.dormant();
  }
}
