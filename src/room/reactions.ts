// What must happen in the rest of a room when something happens in one part of it.
import { CANNOT_START, describeExit } from '../agent/restart-policy.js';
import { causeOf } from '../protocol/error-cause.js';
import { amuxError, CLOSE } from '../protocol/errors.js';
import { fieldsOf, type RpcError } from '../protocol/jsonrpc.js';
import type { Assembly } from './assembly.js';
import type { Member } from './members/member.js';
import { earlierConversation, hasConversation } from './output/earlier-conversation.js';
import { classify } from './requests/kinds.js';
import { PermissionRequest } from './requests/permission.js';
import { RelayedRequest } from './requests/relayed-request.js';

export function connectParts(room: Assembly): void {
  reactToAgent(room);
  reactToSession(room);
  reactToTurns(room);
  reactToOutput(room);
}

function reactToAgent(room: Assembly): void {
  const {
    context,
    transcript,
    roster,
    agent,
    plan,
    reconciler,
    deferred,
    turns,
    queue,
    toolCalls,
    toolWatch,
    requests,
  } = room;
  /** What the agent wrote to stderr can hold paths and keys, so only admins are told it. */
  const failWaiting = (error: RpcError): void => {
    const lastWords = context.mask(agent.lastWords);
    const forAdmins = lastWords && !agent.pid ? { ...error, message: `${error.message}\n${lastWords}` } : error;
    reconciler.abandon(forAdmins);
    deferred.fail(['agent', 'session'], ({ isAdmin }: Member) => (isAdmin ? forAdmins : error));
  };
  const giveUp = (error: RpcError): void => {
    failWaiting(error);
    dropQueue({ transcript, queue }, error);
  };
  agent.on('request', (request) => {
    const relayed = classify(
      {
        context,
        transcript,
        request,
        turn: turns.active,
        prompter: turns.lastPrompter,
        settle: requests.settle.bind(requests),
      },
      room,
    );
    if (relayed instanceof RelayedRequest) requests.add(relayed);
    else request.respond(relayed);
  });
  agent.on('stopping', () => toolWatch.checkConfig());
  agent.on('stopped', () => {
    requests.abandon();
    toolCalls.clear(false);
  });
  agent.on('exit', ({ exitCode, signal, spawnError }) => {
    transcript.record('agent_exited', { exitCode, signal });
    context.emit({ type: 'agent_exited', exitCode, signal });
    const exited = amuxError(
      'agent_exited',
      `The agent exited (${describeExit({ exitCode, signal })}) before it was ready`,
    );
    // The queue stays, and waits for the restart.
    failWaiting(
      spawnError === undefined ? exited : amuxError('agent_unavailable', plan.missingDirectory ?? CANNOT_START),
    );
  });
  agent.on('initializeFailed', giveUp);
  agent.on('gaveUp', (cause) => {
    const reason = plan.missingDirectory ?? cause;
    giveUp(amuxError('agent_unavailable', reason));
    const lastLine = context.mask(agent.lastWords).split('\n').at(-1);
    for (const member of roster.members) {
      const told = member.isAdmin && lastLine ? `${reason.replace(/ The server's log.*/, '')} ${lastLine}` : reason;
      member.closeWhenSent({ code: CLOSE.agentCannotRun, reason: told });
    }
  });
}

function reactToSession({
  context,
  transcript,
  session,
  reconciler,
  deferred,
  queue,
  toolCalls,
  guest,
  output,
}: Assembly): void {
  reconciler.on('began', (updates, reason) => {
    const isMissing = reason === 'session_load' && !hasConversation(updates);
    const all = [...(isMissing ? earlierConversation(transcript.history, context.log) : []), ...updates];
    const said = all.find(({ envelope }) => envelope.updateType === 'user_message_chunk');
    const firstPrompt = fieldsOf(said?.params.update).content;
    context.emit({ type: 'session_began', cwd: session.cwd, isContinued: reason === 'session_lost', firstPrompt });
    output.routeAll(all);
    guest?.endTurn();
    toolCalls.clear(false);
  });
  reconciler.on('failed', (error) => {
    deferred.fail(['session'], () => error);
    dropQueue({ transcript, queue }, error);
  });
  reconciler.on('restarted', (sessionRestored) => {
    transcript.record('agent_restarted', { sessionRestored });
    context.emit({ type: 'agent_restarted', sessionRestored });
  });
  reconciler.on('problem', (problem) => {
    context.log.warn(problem);
    transcript.record('room_problem', { problem });
  });
}

/** A queued prompt has no response that could carry the cause. */
function dropQueue({ transcript, queue }: Pick<Assembly, 'transcript' | 'queue'>, error: RpcError): void {
  if (queue.items.length === 0) return;
  transcript.record('room_problem', { problem: `The queued prompts cannot run: ${causeOf(error)}` });
  queue.remove(() => true, 'mux:server', 'agent_unavailable');
}

function reactToTurns(room: Assembly): void {
  const { agent, session, plan, reconciler, turns, toolCalls, toolWatch, guest, output, requests } = room;
  turns.on('starting', ({ sessionId, grant, content }) => {
    plan.noteTurn(sessionId, grant.identity);
    output.echo.expect(content);
  });
  turns.on('cancelled', () => requests.cancel(() => true, 'mux:turn-cancelled'));
  turns.on('ending', (turn, stopReason) => {
    if (!agent.quirks.worksBetweenTurns) requests.cancel(({ origin }) => origin.turn === turn, 'mux:turn-ended');
    guest?.endTurn();
    toolWatch.checkConfig();
    toolCalls.clear(stopReason === 'end_turn');
    session.expectAdminsMode(false);
    output.echo.expect([]);
    output.lastWork = undefined;
  });
  turns.on('ended', () => {
    if (guest?.isTainted && agent.state === 'ready') reconciler.ensureSession({});
  });
}

function reactToOutput({ session, turns, toolWatch, guest, output, requests }: Assembly): void {
  output.on('toolFinished', (update, call) => {
    const isAbout = (request: RelayedRequest): boolean =>
      request instanceof PermissionRequest && request.params.toolCall.toolCallId === update.toolCallId;
    requests.cancel(isAbout, 'agent:cancelled');
    toolWatch.noteFinished(update, call, turns.active);
  });
  output.on('requestWithdrawn', (id) => requests.cancel(({ origin }) => origin.request.id === id, 'agent:cancelled'));
  guest?.on('violation', (reason) => {
    // Ended at once, so that not even a crash can bring back the session that holds the tool's result.
    session.end('violation');
    // Outside a turn the next session waits until it is needed: an agent may run the tool in every new one.
    if (!turns.cancel('mux:guest-policy', undefined, reason)) requests.cancel(() => true, 'mux:guest-policy');
  });
}
