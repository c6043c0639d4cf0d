// The agent's open questions. Everyone learns of them; those who may answer are also asked.
import { answersIn, type Question, questionOf } from '../../client/requests/question.js';
import type { LoggedEvents } from '../../protocol/events.js';
import { fieldsOf, type JsonObject, listOf, stringOf } from '../../protocol/jsonrpc.js';
import type { Conversation } from './conversation.js';
import type { Asked, Entry } from './entries.js';
import { isFinished, parseInput } from './tool-call.js';

export interface OpenQuestion {
  readonly id: string;
  readonly entry: Entry<Asked>;
  readonly expiresAt?: number;
  /** Absent when it is for admins, and this page was not asked. */
  question: Question | undefined;
  /** Whether this page was asked to answer. */
  isOffered: boolean;
  /** By field. It is kept here so that it outlasts the card, which gives way to an approval. */
  readonly draft: Map<string, unknown>;
  /** Why amux refused the last answer. */
  problem?: string;
}

type Opened = Omit<LoggedEvents['agent_request_opened'], 'requestMethod'>;

const WITHHELD = 'The agent has a question that only admins can see.';

export class Questions {
  readonly #conversation: Conversation;
  readonly #open = new Map<string, OpenQuestion>();

  constructor(conversation: Conversation) {
    this.#conversation = conversation;
  }

  /** Oldest first. */
  get all(): OpenQuestion[] {
    return [...this.#open.values()];
  }

  get offered(): OpenQuestion[] {
    return this.all.filter(({ isOffered }) => isOffered);
  }

  find(id: unknown): OpenQuestion | undefined {
    return this.#open.get(String(id));
  }

  open({ requestId: id, requestParams, expiresAt }: Opened): OpenQuestion {
    const question = questionOf(requestParams);
    const open = this.#open.get(id) ?? {
      id,
      entry: this.#entryFor(question?.message ?? WITHHELD, stringOf(requestParams?.toolCallId)),
      expiresAt: expiresAt ? Date.parse(expiresAt) : undefined,
      question,
      isOffered: false,
      draft: new Map(),
    };
    this.#open.set(id, open);
    return open;
  }

  /** False when the page cannot show it. */
  offer(id: string, params: JsonObject): boolean {
    const question = questionOf(params);
    if (!question) return false;
    const open = this.open({ requestId: id });
    if (!open.question) open.entry.text = question.message;
    Object.assign(open, { question, isOffered: true });
    this.#conversation.touch(open.entry);
    return true;
  }

  settle(id: string, result: unknown, decision: Asked['decision']): void {
    const open = this.#open.get(id);
    if (!open) return;
    this.#open.delete(id);
    Object.assign(open.entry, { decision, answers: answersIn(open.question?.fields ?? [], fieldsOf(result).content) });
    this.#conversation.touch(open.entry);
  }

  clear(): void {
    this.#open.clear();
  }

  /** Claude asks through a call that does nothing else, so the question takes its place. Any other call stays. */
  #entryFor(message: string, toolCallId: string | undefined): Entry<Asked> {
    const conversation = this.#conversation;
    const tool = toolCallId === undefined ? undefined : conversation.findTool(toolCallId);
    const asked = listOf(fieldsOf(parseInput(tool?.call.input ?? '')).questions);
    // With several questions, the form's message names none of them.
    const text = asked.flatMap((each) => stringOf(fieldsOf(each).question) ?? []).join('\n');
    return tool && text && tool.call.kind === 'other' && !tool.decision && !isFinished(tool.call)
      ? conversation.replaceTool<Asked>(tool, { type: 'question', text, answers: [] })
      : conversation.add<Asked>({ type: 'question', text: message, answers: [] });
  }
}
