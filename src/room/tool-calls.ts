// What the agent has said so far about each tool call, since a permission request may repeat little of it.
import { fieldsOf, type JsonObject, listOf } from '../protocol/jsonrpc.js';

const MOST_CALLS = 1024;
const MOST_CHARACTERS = 16 * 1024 * 1024;

export class ToolCalls {
  readonly #calls = new Map<unknown, { call: JsonObject; size: number }>();
  #size = 0;

  has(toolCallId: unknown): boolean {
    return this.#calls.has(toolCallId);
  }

  /** The call's description with `update` laid over it. */
  merged(update: JsonObject): JsonObject {
    const known = this.#calls.get(update.toolCallId)?.call ?? {};
    const given = Object.fromEntries(Object.entries(essentials(update)).filter(([, value]) => value != null));
    return { ...known, ...given, _meta: { ...fieldsOf(known._meta), ...fieldsOf(given._meta) } };
  }

  remember(update: JsonObject): JsonObject {
    // Ids may be used again, and a new call owes nothing to an old one.
    if (update.sessionUpdate === 'tool_call') this.#forget(update.toolCallId);
    const call = this.merged(update);
    const size = JSON.stringify(call).length;
    this.#forget(update.toolCallId);
    this.#calls.set(update.toolCallId, { call, size });
    this.#size += size;
    for (const oldest of this.#calls.keys()) {
      if (this.#calls.size === 1 || (this.#calls.size <= MOST_CALLS && this.#size <= MOST_CHARACTERS)) break;
      this.#forget(oldest);
    }
    return call;
  }

  clear(): void {
    this.#calls.clear();
    this.#size = 0;
  }

  #forget(toolCallId: unknown): void {
    this.#size -= this.#calls.get(toolCallId)?.size ?? 0;
    this.#calls.delete(toolCallId);
  }
}

export function isFinished({ status }: JsonObject): boolean {
  return status === 'completed' || status === 'failed';
}

/** Only what describes a call is kept: its input and output can be megabytes. */
function essentials({ toolCallId, kind, name, title, status, rawInput, content, _meta }: JsonObject): JsonObject {
  const { command, cwd, workdir, tool } = fieldsOf(rawInput);
  const { toolName, claudeCode } = fieldsOf(_meta);
  const claudeToolName = fieldsOf(claudeCode).toolName;
  return {
    toolCallId,
    kind,
    name,
    title,
    status,
    rawInput: rawInput == null ? undefined : { command, cwd, workdir, tool },
    // Once a call has shown a diff it stays an edit, whatever content follows.
    content: listOf(content).some((item) => fieldsOf(item).type === 'diff') ? [{ type: 'diff' }] : undefined,
    _meta: {
      ...(toolName ? { toolName } : {}),
      ...(claudeToolName ? { claudeCode: { toolName: claudeToolName } } : {}),
    },
  };
}
