// What the agent has said so far about each tool call, since a permission request may repeat little of it.
import type { Supervisor } from '../../agent/supervisor.js';
import { describeToolCall, isSameCall, type ToolCallDescription } from '../../approvals/tool-call.js';
import type { ToolCallUpdate } from '../../protocol/acp.js';
import { fieldsOf, type JsonObject, listOf, stringOf, type Unchecked } from '../../protocol/jsonrpc.js';
import type { Session } from '../session/session.js';

export interface KnownCall {
  /** All its updates, laid over one another. The next one changes it. */
  readonly fields: Unchecked<ToolCallUpdate> & JsonObject;
  readonly size: number;
  /** Whether the latest update is the one that ended it. */
  readonly hasJustFinished: boolean;
}

const MOST_CALLS = 1024;
const MOST_BYTES = 32 * 1024 * 1024;

export class ToolCalls {
  readonly #agent: Supervisor;
  readonly #session: Session;
  readonly #calls = new Map<unknown, KnownCall>();
  /** The requests whose call has not finished yet, oldest first. */
  #asked: { toolCallId: unknown; call: ToolCallDescription }[] = [];
  #size = 0;
  #mayRunInBackground = false;

  constructor(agent: Supervisor, session: Session) {
    this.#agent = agent;
    this.#session = session;
  }

  get isAnyRunning(): boolean {
    return this.#mayRunInBackground || [...this.#calls.values()].some(({ fields }) => !isFinished(fields));
  }

  /** The title of the call that the agent last spoke of, unless it has finished. */
  get runningTitle(): string | undefined {
    const latest = [...this.#calls.values()].at(-1);
    return latest && !isFinished(latest.fields) ? stringOf(latest.fields.title) : undefined;
  }

  has(toolCallId: unknown): boolean {
    return this.#calls.has(toolCallId);
  }

  /** A request's `toolCall`, with whatever it leaves out taken from earlier updates. */
  filledIn(toolCall: JsonObject): JsonObject {
    const { status: _status, ...known } = this.#calls.get(toolCall.toolCallId)?.fields ?? {};
    // claude can ask about a plan with an empty input and no content, after announcing the call with both.
    const given = Object.entries(toolCall).filter(([key, value]) => !(key in known && isEmpty(value)));
    return { ...toolCall, ...overlay(known, Object.fromEntries(given)) };
  }

  describe(fields: JsonObject): ToolCallDescription {
    return describeToolCall(fields, this.#session.cwd, this.#agent.quirks.commandOf?.(fields));
  }

  /** `bytes` is the size of the message that held the update. */
  remember(update: JsonObject, bytes: number): KnownCall {
    const { toolCallId } = update;
    // Ids may be used again, and a new call takes nothing from an old one.
    const known = update.sessionUpdate === 'tool_call' ? undefined : this.#calls.get(toolCallId);
    const hadFinished = known !== undefined && isFinished(known.fields);
    const fields = overlay(known?.fields ?? {}, update);
    const hasJustFinished = !hadFinished && isFinished(fields);
    if (hasJustFinished && fields.status === 'completed' && this.#agent.quirks.leavesRunning?.(fields))
      this.#mayRunInBackground = true;
    // Each of the two large fields is replaced whole, so neither is larger than the largest update.
    const call = { fields, size: Math.max(known?.size ?? 0, 2 * bytes), hasJustFinished };
    this.#forget(toolCallId);
    this.#calls.set(toolCallId, call);
    this.#size += call.size;
    if (this.#calls.size > MOST_CALLS || this.#size > MOST_BYTES) this.#trim();
    return call;
  }

  noteAsked(toolCallId: unknown, call: ToolCallDescription): void {
    if (this.#asked.push({ toolCallId, call }) > MOST_CALLS) this.#asked.shift();
  }

  /** Whether a request was made for this finished call. Each request counts for one call. */
  takeAsked(toolCallId: unknown, call: ToolCallDescription): boolean {
    const isLoose = this.#agent.quirks.asksUnderOwnIds === true;
    const asked =
      this.#asked.find((entry) => entry.toolCallId === toolCallId) ??
      this.#asked.find((entry) => !this.has(entry.toolCallId) && isSameCall(call, entry.call, isLoose));
    this.#asked = this.#asked.filter((entry) => entry !== asked);
    return asked !== undefined;
  }

  /** Forgets a turn's calls. With `keepsRunning`, those that the agent says are still under way stay. */
  clear(keepsRunning: boolean): void {
    this.#mayRunInBackground &&= keepsRunning;
    for (const [toolCallId, { fields }] of this.#calls) {
      if (!keepsRunning || fields.status !== 'in_progress') this.#forget(toolCallId);
    }
    this.#asked = this.#asked.filter(({ toolCallId }) => this.has(toolCallId));
  }

  #trim(): void {
    for (const oldest of this.#calls.keys()) {
      if (this.#calls.size === 1 || (this.#calls.size <= MOST_CALLS && this.#size <= MOST_BYTES)) break;
      this.#forget(oldest);
    }
  }

  #forget(toolCallId: unknown): void {
    this.#size -= this.#calls.get(toolCallId)?.size ?? 0;
    this.#calls.delete(toolCallId);
  }
}

export function isFinished({ status }: JsonObject): boolean {
  return status === 'completed' || status === 'failed';
}

/** Changes `fields`, and returns it. Only what describes a call is kept, and not its output. */
function overlay(fields: JsonObject, update: JsonObject): JsonObject {
  // A loop over these names takes several times as long.
  const { toolCallId, kind, name, title, status, rawInput, locations, content } = update;
  if (toolCallId != null) fields.toolCallId = toolCallId;
  if (kind != null) fields.kind = kind;
  if (name != null) fields.name = name;
  if (title != null) fields.title = title;
  if (status != null) fields.status = status;
  if (rawInput != null) fields.rawInput = rawInput;
  if (locations != null) fields.locations = locations;
  if (content != null) {
    // Once a call has shown a diff it stays an edit, whatever content follows.
    const diffs = listOf(content).some(isDiff) ? [] : listOf(fields.content).filter(isDiff);
    fields.content = diffs.length > 0 ? [...diffs, ...listOf(content)] : content;
  }
  if (update._meta != null) {
    const [before, given] = [fieldsOf(fields._meta), fieldsOf(update._meta)];
    // claude names the tool once, and sends other fields under the same key later.
    const claudeCode = before.claudeCode && { ...fieldsOf(before.claudeCode), ...fieldsOf(given.claudeCode) };
    fields._meta = { ...before, ...given, ...(claudeCode ? { claudeCode } : {}) };
  }
  return fields;
}

function isEmpty(value: unknown): boolean {
  return typeof value === 'object' && value !== null && Object.keys(value).length === 0;
}

function isDiff(item: unknown): boolean {
  return fieldsOf(item).type === 'diff';
}
