// Routes the agent's notifications. Nearly all are text chunks, which go straight to the log.
import { EventEmitter } from 'node:events';
import type { Supervisor } from '../../agent/supervisor.js';
import type { ToolCallDescription } from '../../approvals/tool-call.js';
import type { Transcript } from '../../history/transcript.js';
import { ACP } from '../../protocol/acp.js';
import { fieldsOf, type JsonObject, stringOf } from '../../protocol/jsonrpc.js';
import { makeNotification, type RawNotification } from '../../protocol/notification.js';
import type { RoomContext } from '../context.js';
import type { GuestFilter } from '../guest/output-filter.js';
import type { Member } from '../members/member.js';
import type { Roster } from '../members/roster.js';
import { isListeningAdmin } from '../requests/admin-request.js';
import type { SessionLoader } from '../session/loader.js';
import type { Session } from '../session/session.js';
import { isListed, withConfigOptions, withSelected } from '../session/settings.js';
import { PromptEcho } from './prompt-echo.js';
import { TerminalOutput } from './terminal-output.js';
import type { ToolCalls } from './tool-calls.js';

interface Parts {
  readonly context: RoomContext;
  readonly transcript: Transcript;
  readonly roster: Roster;
  readonly agent: Supervisor;
  readonly session: Session;
  readonly loader: SessionLoader;
  readonly toolCalls: ToolCalls;
  readonly guest: GuestFilter | undefined;
}

interface OutputEvents {
  /** `update` is the one that ended it. */
  toolFinished: [update: JsonObject, call: ToolCallDescription];
  /** The agent no longer wants an answer to its request with this id. */
  requestWithdrawn: [id: unknown];
  settingsChanged: [];
}

const SIGN_IN_STATUS = /^_?auth\//;
// These describe the session, and an idle agent sends them too.
const NOT_WORK: readonly unknown[] = [
  'available_commands_update',
  'current_mode_update',
  'config_option_update',
  'session_info_update',
  'usage_update',
];

export class AgentOutput extends EventEmitter<OutputEvents> {
  /** The type of the latest update that showed the agent at work, since this was last cleared. */
  lastWork: unknown;
  readonly echo = new PromptEcho();
  readonly #parts: Parts;
  readonly #terminalOutput = new TerminalOutput();
  /** Kept for admins who come later, since the log is everyone's. */
  #signInStatus: string | undefined;

  constructor(parts: Parts) {
    super();
    this.#parts = parts;
  }

  route(notification: RawNotification): void {
    const { loader, session } = this.#parts;
    if (notification.method !== ACP.update) this.#routeOther(notification);
    else if (!loader.intercepts(notification, session)) this.#routeUpdate(notification);
  }

  /** Logs a session's first updates, which for a loaded one are a whole conversation. */
  routeAll(updates: readonly RawNotification[]): void {
    const { history, fanout } = this.#parts.transcript;
    const before = history.log.position;
    for (const update of updates) this.#routeUpdate(update);
    fanout.excludeFromBacklog(history.log.position - before);
    this.lastWork = undefined;
  }

  greetAdmin(member: Member): void {
    if (this.#signInStatus !== undefined && isListeningAdmin(member)) member.outbox.send(this.#signInStatus);
  }

  #routeUpdate(notification: RawNotification): void {
    const { transcript, agent, guest } = this.#parts;
    const type = notification.envelope.updateType;
    if (type !== this.lastWork && !NOT_WORK.includes(type)) this.lastWork = type;
    const isOnlyText = type === 'agent_message_chunk' ? !agent.quirks.modeAnnouncedBy : type === 'agent_thought_chunk';
    if (isOnlyText && !guest) transcript.relay(notification);
    else if (type === 'tool_call' || type === 'tool_call_update') this.#routeToolUpdate(notification);
    else if (type !== 'user_message_chunk' || !this.echo.matches(updateIn(notification).content)) {
      this.#pass(notification);
      this.#noteSettings(notification);
      if (type === 'session_info_update') this.#noteTitle(notification);
    }
  }

  #routeToolUpdate(notification: RawNotification): void {
    const { context, toolCalls, guest } = this.#parts;
    const update = updateIn(notification);
    const { fields, hasJustFinished } = toolCalls.remember(update, notification.end - notification.start);
    const call = guest || hasJustFinished ? toolCalls.describe(fields) : undefined;
    this.#pass(notification, call && { update, status: fields.status, call });
    if (update.title != null || hasJustFinished) context.emit({ type: 'activity_changed' });
    const whole = this.#terminalOutput.note(update, fields);
    const { sessionId } = notification.envelope;
    if (whole) this.#routeToolUpdate(makeNotification(ACP.update, { sessionId, update: whole }));
    if (call && hasJustFinished) this.emit('toolFinished', update, call);
  }

  #pass(notification: RawNotification, tool?: Parameters<GuestFilter['screen']>[1]): void {
    const { transcript, session, guest } = this.#parts;
    if (!guest) transcript.relay(notification);
    else if (session.standingOf(String(notification.envelope.sessionId)) !== 'earlier')
      guest.screen(notification, tool);
  }

  #noteTitle(notification: RawNotification): void {
    const { context, session, guest } = this.#parts;
    const { title } = updateIn(notification);
    // In a guest's room it could quote what the filter withheld.
    if (guest || notification.envelope.sessionId !== session.id || title === undefined) return;
    context.emit({ type: 'titled', title: stringOf(title) ?? '' });
  }

  #noteSettings(notification: RawNotification): void {
    const { agent, session } = this.#parts;
    const { updateType: type, sessionId } = notification.envelope;
    const isText = type === 'agent_message_chunk';
    if (isText ? !agent.quirks.modeAnnouncedBy : type !== 'current_mode_update' && type !== 'config_option_update')
      return;
    if (sessionId !== session.id) return;
    const { details } = session;
    const { currentModeId, configOptions, content } = updateIn(notification);
    const modeId = isText ? agent.quirks.modeAnnouncedBy?.(stringOf(fieldsOf(content).text) ?? '') : currentModeId;
    if (typeof modeId === 'string' && (!isText || isListed(details, 'mode', modeId))) {
      // The model can write such text too, so a mode that asks less is never kept on the strength of it.
      const isKept = !isText || agent.profile?.asking.modes?.includes(modeId) === true;
      session.noteAgentChange(withSelected(details, 'mode', modeId), { isAnnounced: !isText, isKept });
    } else if (!isText && Array.isArray(configOptions)) {
      session.noteAgentChange(withConfigOptions(details, configOptions), { isAnnounced: true, isKept: true });
    } else {
      return;
    }
    this.emit('settingsChanged');
  }

  #routeOther(notification: RawNotification): void {
    const { context, transcript, roster, guest } = this.#parts;
    const { method, params } = notification;
    if (method === ACP.cancelRequest) {
      this.emit('requestWithdrawn', params.requestId);
    } else if (/^_?amux\//.test(method)) {
      context.log.warn({ method }, 'dropping an agent notification that poses as one from amux');
    } else if (params.sessionId === undefined || SIGN_IN_STATUS.test(method)) {
      // What names no session is about the connection, such as the owner's account, and so is the admins' alone.
      const message = notification.bytes.toString('utf8', notification.start, notification.end);
      if (SIGN_IN_STATUS.test(method)) this.#signInStatus = message;
      for (const admin of roster.members.filter(isListeningAdmin)) admin.outbox.send(message);
    } else if (!guest) {
      // An extension could carry any tool's output, so guests get none.
      transcript.relay(notification);
    }
  }
}

function updateIn({ params }: RawNotification): JsonObject {
  return fieldsOf(params.update);
}
