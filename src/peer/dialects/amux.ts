// The amux dialect: the room's events as they are, from the moment of connecting.
import { allowedCommands } from '../../access/commands.js';
import { replayFrames } from '../../history/views/view.js';
import { ACP } from '../../protocol/acp.js';
import type { DirectEvents } from '../../protocol/events.js';
import { encodeCall } from '../../protocol/jsonrpc.js';
import type { ClientCall } from '../client-call.js';
import { hiddenEvents, historyWithArrivals, isShort, resumeFrom } from '../replay.js';
import { withRoomCapabilities } from './capabilities.js';
import { type Dialect, type DialectContext, type Join, joinResult } from './dialect.js';

export class AmuxDialect implements Dialect {
  readonly dialect = 'amux';
  readonly deniedMethod = 'amux/denied';
  readonly streamsHistory = true;
  readonly wantsNewThread = false;
  readonly isListening = true;
  readonly isInSession = true;
  readonly sessionId = undefined;
  readonly #context: DialectContext;

  constructor(context: DialectContext) {
    this.#context = context;
  }

  /** The newcomer's own `peer_joined` is the last entry in the log. */
  connected(): void {
    const { room, replay } = this.#context;
    const member = this.#context.member();
    const { history, fanout } = room.transcript;
    const { actor, canApprove, outbox } = member;
    const { logId, log } = history;
    const missed = replay.resume && resumeFrom(history, replay.resume);
    const resume = missed && (!replay.skipsLongResume || isShort(history, missed)) ? missed : undefined;
    const context = {
      cwd: room.session.cwd,
      peerId: actor.peerId,
      role: actor.role,
      identity: actor.identity,
      canApprove,
      allowedCommands: allowedCommands(member.identity, room.context.credentials.driverCommands()),
      logId,
      peers: room.roster.actors,
      serverTime: new Date().toISOString(),
      replaySeq: replay.isStamped && !resume ? log.nextSeq - 1 : undefined,
    };
    outbox.send(this.encodeEvent('session_context', context));
    const view = { stamped: replay.isStamped, hidden: hiddenEvents(room) };
    if (resume) {
      if (resume.hasGap) outbox.send(this.encodeEvent('replay_gap', { firstReplaySeq: log.firstSeq }));
      outbox.stream(replayFrames(history.readFrom(resume.from).slices(), view));
    } else if (!replay.skipsReplay) {
      // A loaded session is a whole conversation, and what came before it belongs to another.
      const from = history.segments.findLast(({ wasLoaded }) => wasLoaded)?.openedReplaySeq ?? 0;
      outbox.stream(replayFrames(historyWithArrivals(room, { from, to: log.nextSeq - 1 }).slices(), view));
    }
    room.welcome(member);
    fanout.follow(outbox, view);
  }

  initializeResult(): unknown {
    const { room, member } = this.#context;
    return room.agentInfo ?? withRoomCapabilities(undefined, member().identity);
  }

  enter(call: ClientCall, { method, sessionId }: Join): void {
    const { room } = this.#context;
    call.succeed(joinResult(room, method, sessionId ?? room.session.publicId));
  }

  encodeEvent<Name extends keyof DirectEvents>(name: Name, params: DirectEvents[Name]): string {
    return encodeCall(`amux/${name}`, { roomId: this.#context.room.id, ...params });
  }

  /** `agent_request_resolved` says as much, but the agent's own cancel is passed on. */
  withdraw(requestId: string, resolvedBy: string): void {
    if (resolvedBy === 'agent:cancelled')
      this.#context.member().outbox.send(encodeCall(ACP.cancelRequest, { requestId }));
  }
}
