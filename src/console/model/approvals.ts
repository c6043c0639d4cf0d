// The permission requests that are open. Everyone learns of them; those who may answer are also asked.
import { type Subject, subjectOf } from '../../client/requests/subject.js';
import { callDetails } from '../../protocol/call-details.js';
import type { Actor, LoggedEvents } from '../../protocol/events.js';
import { fieldsOf, isObject, type JsonObject, listOf, stringOf } from '../../protocol/jsonrpc.js';
import type { Conversation } from './conversation.js';
import type { Entry, Tool } from './entries.js';
import { asksUnderOwnId } from './hermes.js';
import { isFinished, mergeCall, NO_CALL, parseInput, type ToolCall } from './tool-call.js';

export interface Choice {
  readonly optionId: string;
  readonly name: string;
  readonly kind: string;
}

export interface Approval {
  readonly id: string;
  /** The call as it stood when the agent asked. Later updates cannot change what a person is reading. */
  readonly call: ToolCall;
  readonly subject: Subject;
  readonly choices: readonly Choice[];
  readonly command?: string;
  readonly cwd?: string;
  readonly expiresAt?: number;
  readonly askedBy?: Actor;
  readonly entry: Entry<Tool>;
  /** How many approvers have to allow it. */
  readonly required: number;
  /** The most votes that any one answer has, and all who have voted. */
  readonly votes: number;
  readonly voters: readonly string[];
  /** Whether this page was asked to answer, and has not. */
  isOffered: boolean;
}

type Opened = Omit<LoggedEvents['agent_request_opened'], 'requestMethod'>;

export class Approvals {
  readonly #conversation: Conversation;
  readonly #open = new Map<string, Approval>();

  constructor(conversation: Conversation) {
    this.#conversation = conversation;
  }

  /** Oldest first. */
  get all(): Approval[] {
    return [...this.#open.values()];
  }

  get offered(): Approval[] {
    return this.all.filter(({ isOffered }) => isOffered);
  }

  find(id: string): Approval | undefined {
    return this.#open.get(id);
  }

  open(opened: Opened, askedBy: Actor | undefined): Approval {
    const { requestId: id, requestParams, command, cwd, expiresAt, required = 1 } = opened;
    const toolCall = toolCallIn(requestParams);
    const own = asksUnderOwnId(toolCall) ? mergeCall(NO_CALL, toolCall) : undefined;
    const entry = own ? this.#entryFor(own) : this.#conversation.updateTool(toolCall);
    const call = own ?? entry.call;
    const approval = {
      id,
      call,
      subject: subjectIn(toolCall, call, command),
      choices: listOf(requestParams?.options).map(choiceOf),
      command,
      cwd,
      expiresAt: expiresAt ? Date.parse(expiresAt) : undefined,
      askedBy,
      entry,
      required,
      votes: 0,
      voters: [],
      isOffered: this.#open.get(id)?.isOffered === true,
    };
    this.#open.set(id, approval);
    this.#decide(entry, { verdict: 'waiting', text: 'Waiting for an approver' });
    return approval;
  }

  /** The request is fuller than the event, which a guest may read, and it comes even when the event was evicted. */
  offer(id: string, params: JsonObject, askedBy: Actor | undefined): void {
    const known = this.#open.get(id);
    if (known?.isOffered) return;
    const toolCall = toolCallIn(params);
    const approval = known ?? this.open({ requestId: id, requestParams: params }, askedBy);
    const call = mergeCall(approval.call, toolCall);
    const [subject, choices] = [subjectIn(toolCall, call, approval.command), listOf(params.options).map(choiceOf)];
    this.#open.set(id, { ...approval, call, subject, choices, isOffered: true });
  }

  noteVote({ requestId, votes, required }: LoggedEvents['agent_request_voted'], voter: string, isOwn: boolean): void {
    const known = this.#open.get(requestId);
    if (!known) return;
    const tally = { required, votes: Math.max(votes, known.votes), voters: [...known.voters, voter] };
    this.#open.set(requestId, { ...known, ...tally, isOffered: known.isOffered && !isOwn });
  }

  settle(id: string, decision: Tool['decision']): void {
    const approval = this.#open.get(id);
    this.#open.delete(id);
    if (approval) this.#decide(approval.entry, decision);
  }

  keepOnly(ids: readonly unknown[]): void {
    for (const id of this.#open.keys()) if (!ids.includes(id)) this.settle(id, undefined);
  }

  /** The call that the agent has just announced and now asks about, so that it is not shown as two. */
  #entryFor(asked: ToolCall): Entry<Tool> {
    const conversation = this.#conversation;
    const [change] = asked.changes;
    for (let id = conversation.endId - 1; ; id--) {
      const entry = conversation.at(id);
      if (entry?.type !== 'tool' || entry.ending) return conversation.add<Tool>({ type: 'tool', call: asked });
      const { call, decision } = entry;
      if (decision || isFinished(call) || call.kind !== asked.kind) continue;
      const isSame = change
        ? call.paths.some((path) => `/${change.path}`.endsWith(`/${path}`))
        : asked.command !== '' && call.command === asked.command;
      if (!isSame) continue;
      entry.call = { ...call, changes: asked.changes, text: '' };
      return entry;
    }
  }

  #decide(entry: Entry<Tool>, decision: Tool['decision']): void {
    entry.decision = decision;
    this.#conversation.touch(entry);
  }
}

/** Without empty fields: claude can ask about a plan with an empty input, after announcing the call with the plan. */
function toolCallIn(params: JsonObject | undefined): JsonObject {
  const { sessionUpdate: _notAnUpdate, ...toolCall } = fieldsOf(params?.toolCall);
  const isEmpty = (value: unknown): boolean =>
    (isObject(value) || Array.isArray(value)) && Object.keys(value).length === 0;
  return Object.fromEntries(Object.entries(toolCall).filter(([, value]) => !isEmpty(value)));
}

/** `call` fills in what the request leaves out. */
function subjectIn(toolCall: JsonObject, call: ToolCall, command: string | undefined): Subject {
  const rawInput = toolCall.rawInput ?? parseInput(call.input);
  // The card lists the locations itself.
  const details = callDetails({ ...toolCall, rawInput, locations: [] }, { command });
  return subjectOf({ ...details, text: details.text ?? call.text }, call.kind, command);
}

function choiceOf(option: unknown): Choice {
  const { optionId, name, kind } = fieldsOf(option);
  const id = stringOf(optionId) ?? '';
  return { optionId: id, name: stringOf(name)?.trim() || id, kind: stringOf(kind) ?? '' };
}
