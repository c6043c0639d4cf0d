// Applies the room's notifications to its state.
import { seqOf } from '../../client/resume-position.js';
import { ACP } from '../../protocol/acp.js';
import type { DirectEvents, LoggedEvents } from '../../protocol/events.js';
import { fieldsOf, type JsonObject, listOf, stringOf } from '../../protocol/jsonrpc.js';
import { commandsOf } from './completion.js';
import { contentOf, imageOfBlock, textOfBlock } from './content.js';
import type { RoomState } from './room-state.js';
import { usageAfter } from './usage.js';
import { describeAnswer, describeDecision, describeEnding, nameOf, SESSION_CHANGES } from './wording.js';

type Events = LoggedEvents & DirectEvents;
type Handler<Params> = (room: RoomState, params: Params & { roomId: string; _meta?: unknown }) => void;

const MOST_PLAN_STEPS = 200;

export function apply(room: RoomState, method: string, params: JsonObject): void {
  const name = method.slice('amux/'.length);
  room.conversation.seq = seqOf(params) ?? room.conversation.seq;
  if (method === 'session/update') {
    applyUpdate(room, fieldsOf(params.update), stringOf(params.sessionId));
  } else if (method.startsWith('amux/') && Object.hasOwn(HANDLERS, name)) {
    // amux drops any `amux/*` that an agent sends, so these have the shapes that it declares.
    (HANDLERS[name as keyof Events] as (room: RoomState, params: unknown) => void)(room, params);
  }
}

const HANDLERS: { [Name in keyof Events]?: Handler<Events[Name]> } = {
  session_context: (room, context) => room.greet(context),
  replay_gap: (room, { firstReplaySeq }) => room.startOver(firstReplaySeq > 1),
  peer_joined: (room, peer) => room.meet(peer),
  peer_left: (room, { peerId }) => room.peers.delete(peerId),
  turn_started(room, { amuxTurnId, content, supersedesTurnId, peerId, peerName, role, identity, _meta }) {
    const author = { peerId, peerName, role, identity };
    const steer = supersedesTurnId ? room.steer : undefined;
    const steered = [...room.queue.values()].find(({ isSteer }) => isSteer)?.attachments ?? [];
    const said = contentOf(steer === undefined ? content : [{ type: 'text', text: steer }, ...steered]);
    const at = stringOf(fieldsOf(fieldsOf(_meta).amux).recordedAt);
    room.turn = { id: amuxTurnId, author, content };
    room.failedTurn = undefined;
    room.steer = undefined;
    if (room.plan.every(({ status }) => status === 'completed')) room.plan = [];
    room.conversation.add({ type: 'prompt', author, ...said, at, isSteer: steer !== undefined });
  },
  control_submitted(room, { text }) {
    room.steer = text;
  },
  turn_cancelled(room, { cancelledBy, reason }) {
    const peer = room.actorOf(cancelledBy, undefined);
    if (room.turn) room.turn.isStopping = true;
    if (reason !== 'hard_steer') room.conversation.note(peer ? `Stopped by ${nameOf(peer)}` : 'Stopped by amux');
  },
  turn_complete(room, { stopReason, error }) {
    const ending = describeEnding(stopReason, room.turn?.isStopping === true);
    room.failedTurn = stopReason === 'error' || stopReason === 'agent_exited' ? room.turn : undefined;
    room.turn = undefined;
    room.conversation.endTurn(stopReason !== 'end_turn');
    if (ending) room.conversation.note(error ? `${ending}: ${error}` : ending, stopReason !== 'cancelled');
  },
  queue_item_added(room, { queueItemId, text, attachments = [], supersedesTurnId, ...author }) {
    room.queue.set(queueItemId, { author, text, attachments, isSteer: supersedesTurnId !== undefined });
  },
  queue_item_submitted: (room, { queueItemId }) => room.queue.delete(queueItemId),
  queue_item_removed(room, { queueItemId, reason }) {
    const item = room.queue.get(queueItemId);
    room.queue.delete(queueItemId);
    if (!item || reason === 'unqueued') return;
    room.conversation.note(
      `${item.isSteer ? 'A steer' : 'A prompt queued'} by ${nameOf(item.author)} was dropped: ${reason.replaceAll('_', ' ')}`,
      true,
    );
  },
  agent_request_opened(room, opened) {
    if (opened.requestMethod === ACP.requestPermission) room.approvals.open(opened, room.turn?.author);
    else if (opened.requestMethod === ACP.elicit) room.questions.open(opened);
  },
  agent_request_voted(room, vote) {
    const voter = room.actorOf('', vote.identity);
    room.approvals.noteVote(vote, voter ? nameOf(voter) : vote.identity, vote.identity === room.context?.identity);
  },
  agent_request_resolved(room, resolved) {
    const { requestId, resolvedBy, identity, verdict = 'cancelled' } = resolved;
    const peer = room.actorOf(resolvedBy, identity);
    const text = describeDecision(resolved, peer, room.approvals.find(requestId));
    room.approvals.settle(requestId, { verdict, text, identity });
    room.questions.settle(requestId, resolved.result, { ...describeAnswer(resolved, peer), identity });
  },
  segment_started(room, { acpSessionId }) {
    if (room.sessionId !== undefined) room.earlierSessions.add(room.sessionId);
    room.earlierSessions.delete(acpSessionId);
    room.sessionId = acpSessionId;
    room.hasSession = true;
  },
  segment_ended(room, { endReason }) {
    // A loaded session is a whole conversation, and what came before it belongs to another.
    if (endReason === 'session_load') room.conversation.clear();
    if (endReason !== 'session_lost') room.failedTurn = undefined;
    room.plan = [];
    room.usage = {};
    room.conversation.note(SESSION_CHANGES[endReason], endReason === 'session_lost');
  },
  mode_changed(room, { modeId }) {
    room.settings.modeId = modeId;
    room.conversation.note(`The mode is now ${modeId}`);
  },
  model_changed(room, { modelId }) {
    room.settings.modelId = modelId;
    room.conversation.note(`The model is now ${room.settings.modelName}`);
  },
  room_problem: (room, { problem }) => room.conversation.note(problem, true),
  agent_status(room, { state, problems, lastWords, ignoresCommands }) {
    room.agent = { state, problems, lastWords, ignoresCommands };
  },
  config_changed(room, { configOptions }) {
    room.settings.configOptions = configOptions;
  },
  agent_exited(room, { exitCode, signal }) {
    room.conversation.note(`The agent exited (${signal ?? `code ${exitCode}`})`, true);
  },
  agent_restarted(room) {
    room.agentRestarts++;
    room.conversation.note('The agent was restarted');
  },
  message(room, { from, identity, text }) {
    const sender = room.actorOf(from, identity);
    room.conversation.note(`Message from ${sender ? nameOf(sender) : identity}: ${text}`);
  },
};

function applyUpdate(room: RoomState, update: JsonObject, sessionId: string | undefined): void {
  const { conversation, settings } = room;
  const type = update.sessionUpdate;
  if (sessionId !== undefined && room.earlierSessions.has(sessionId)) return;
  const image = type === 'agent_message_chunk' && imageOfBlock(update.content);
  if (image) {
    conversation.add({ type: 'image', source: image });
  } else if (type === 'agent_message_chunk' || type === 'agent_thought_chunk') {
    const stream = `${sessionId} ${stringOf(update.messageId)}`;
    conversation.say(type === 'agent_message_chunk' ? 'message' : 'thought', stream, textOfBlock(update.content));
  } else if (type === 'user_message_chunk') {
    conversation.hear(contentOf([update.content]));
  } else if (type === 'tool_call' || type === 'tool_call_update') {
    conversation.updateTool(update);
  } else if (type === 'plan') {
    room.plan = listOf(update.entries)
      .slice(0, MOST_PLAN_STEPS)
      .map(fieldsOf)
      .map(({ content, status }) => ({ text: stringOf(content) ?? '', status: stringOf(status) ?? 'pending' }));
  } else if (type === 'available_commands_update') {
    room.commands = commandsOf(update.availableCommands);
  } else if (type === 'usage_update') {
    room.usage = usageAfter(room.usage, update);
  } else if (type === 'current_mode_update') {
    settings.modeId = stringOf(update.currentModeId) ?? settings.modeId;
  } else if (type === 'config_option_update') {
    settings.configOptions = listOf(update.configOptions);
  }
}
