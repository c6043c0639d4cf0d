// The permission requests that are open. Everyone learns of them; those who may answer are also asked.
import type { Actor, LoggedEvents } from '../../protocol/events.js';
import { fieldsOf, type JsonObject, listOf, stringOf } from '../../protocol/jsonrpc.js';
import type { Conversation } from './conversation.js';
import type { Entry, Tool } from './entries.js';
import { mergeCall, type ToolCall } from './tool-call.js';

export interface Choice {
  readonly optionId: string;
  readonly name: string;
  readonly kind: string;
}

export interface Approval {
  readonly id: string;
  /** The call as it stood when the agent asked. Later updates cannot change what a person is reading. */
  readonly call: ToolCall;
  readonly choices: readonly Choice[];
  readonly command?: string;
  readonly cwd?: string;
  readonly expiresAt?: number;
  readonly askedBy?: Actor;
  readonly entry: Entry<Tool>;
  /** Whether this page was asked to answer. */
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

  open({ requestId: id, requestParams, command, cwd, expiresAt }: Opened, askedBy: Actor | undefined): Approval {
    const { sessionUpdate: _notAnUpdate, ...toolCall } = fieldsOf(requestParams?.toolCall);
    const entry = this.#conversation.updateTool(toolCall);
    const approval = {
      id,
      call: entry.call,
      choices: listOf(requestParams?.options).map(choiceOf),
      command,
      cwd,
      expiresAt: expiresAt ? Date.parse(expiresAt) : undefined,
      askedBy,
      entry,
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
    const toolCall = fieldsOf(params.toolCall);
    const asked = known
      ? { ...known, call: mergeCall(known.call, toolCall), choices: listOf(params.options).map(choiceOf) }
      : this.open({ requestId: id, requestParams: params }, askedBy);
    this.#open.set(id, { ...asked, isOffered: true });
  }

  settle(id: string, decision: Tool['decision']): void {
    const approval = this.#open.get(id);
    this.#open.delete(id);
    if (approval) this.#decide(approval.entry, decision);
  }

  keepOnly(ids: readonly unknown[]): void {
    for (const id of this.#open.keys()) if (!ids.includes(id)) this.settle(id, undefined);
  }

  #decide(entry: Entry<Tool>, decision: Tool['decision']): void {
    entry.decision = decision;
    this.#conversation.touch(entry);
  }
}

function choiceOf(option: unknown): Choice {
  const { optionId, name, kind } = fieldsOf(option);
  const id = stringOf(optionId) ?? '';
  return { optionId: id, name: stringOf(name)?.trim() || id, kind: stringOf(kind) ?? '' };
}
