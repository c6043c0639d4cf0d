// Builds a room's parts. Each is given only those built before it, and tells the later ones by events.
import { isGuestRoom } from '../access/rooms.js';
import { Supervisor } from '../agent/supervisor.js';
import type { StoredRoom } from '../history/store/reader.js';
import { Transcript } from '../history/transcript.js';
import { amuxError } from '../protocol/errors.js';
import type { JsonObject } from '../protocol/jsonrpc.js';
import type { RoomContext } from './context.js';
import { GuestFilter } from './guest/output-filter.js';
import { Roster } from './members/roster.js';
import { AgentOutput } from './output/agent-output.js';
import { ToolCalls } from './output/tool-calls.js';
import { ToolWatch } from './output/tool-watch.js';
import { OpenRequests } from './requests/open-requests.js';
import { SessionCommands } from './session/commands.js';
import { DeferredCalls } from './session/deferred-calls.js';
import { SessionLoader } from './session/loader.js';
import { ProcessPlan } from './session/process-plan.js';
import { Reconciler } from './session/reconciler.js';
import { Session } from './session/session.js';
import { SignIn } from './session/sign-in.js';
import { TurnCommands } from './turns/commands.js';
import { PromptQueue } from './turns/queue.js';
import { Turns } from './turns/turns.js';

/** For the room's own files alone. No part sees this whole. */
export interface Assembly {
  readonly context: RoomContext;
  readonly transcript: Transcript;
  readonly roster: Roster;
  readonly agent: Supervisor;
  readonly session: Session;
  readonly plan: ProcessPlan;
  readonly signIn: SignIn;
  readonly reconciler: Reconciler;
  readonly deferred: DeferredCalls;
  readonly turns: Turns;
  readonly queue: PromptQueue;
  readonly toolCalls: ToolCalls;
  readonly toolWatch: ToolWatch;
  /** Present in a guest's room. */
  readonly guest: GuestFilter | undefined;
  readonly output: AgentOutput;
  readonly requests: OpenRequests;
  readonly turnCommands: TurnCommands;
  readonly sessionCommands: SessionCommands;
}

const WITHHELD = amuxError('agent_unavailable', "The turn failed after a tool outside the guest's scope had run.");

export function assemble(
  context: RoomContext,
  liveSession: (sessionId: string) => JsonObject | undefined,
  read: StoredRoom | undefined,
): Assembly {
  const { roomId, settings, launcher, log, stored } = context;
  const { limits } = settings;
  const transcript = new Transcript({
    ...settings,
    roomId,
    log,
    stored,
    read,
    setAgentPaused: (is) => agent.setPaused(is),
  });
  const roster = new Roster(context, transcript);
  const session = new Session(context, transcript);
  const guest = isGuestRoom(roomId) ? new GuestFilter(context, transcript) : undefined;
  const agent: Supervisor = new Supervisor({
    agent: context.agent,
    launcher,
    limits,
    restart: settings.restart,
    offersClientTools: settings.broadcastClientTools,
    log,
    wanted: () => reconciler.launchRequest,
    notification: (notification) => output.route(notification),
    // A server that is killed must not have told the agent anything that its history lacks.
    beforeSend: () => transcript.store(),
  });
  const base = { context, transcript, roster, session, guest, agent };
  const signIn = new SignIn(agent, log);
  const turns = new Turns({ ...base, explain: (error) => (guest?.isTainted ? WITHHELD : signIn.explain(error, true)) });
  const [queue, plan, loader] = [
    new PromptQueue(transcript),
    new ProcessPlan(context),
    new SessionLoader(context, agent),
  ];
  const reconciler: Reconciler = new Reconciler({
    ...base,
    loader,
    plan,
    signIn,
    isTurnRunning: () => turns.active !== undefined,
    isTainted: () => guest?.isTainted === true,
  });
  const deferred = new DeferredCalls(limits, reconciler);
  const toolCalls = new ToolCalls(agent, session);
  const output: AgentOutput = new AgentOutput({ ...base, loader, toolCalls });
  const requests = new OpenRequests({ ...base, turns });
  const parts = { ...base, plan, signIn, reconciler, deferred, turns, queue };
  const isWorkingBetweenTurns = (): boolean =>
    agent.quirks.worksBetweenTurns ||
    output.lastWork !== undefined ||
    toolCalls.isAnyRunning ||
    requests.all.length > 0;
  return {
    ...parts,
    toolCalls,
    toolWatch: new ToolWatch(context, agent, toolCalls),
    output,
    requests,
    turnCommands: new TurnCommands({ ...parts, isWorkingBetweenTurns }),
    sessionCommands: new SessionCommands({ ...parts, liveSession }),
  };
}
