// What the agent has said so far about each tool call, since a permission request may repeat little of it.
import { fieldsOf, type JsonObject, listOf } from '../protocol/jsonrpc.js';

const MOST_REMEMBERED = 1024;

export class ToolCalls {
  readonly #calls = new Map<unknown, JsonObject>();

  has(toolCallId: unknown): boolean {
    return this.#calls.has(toolCallId);
  }

  /** The call's description with `update` laid over it. */
  merged(update: JsonObject): JsonObject {
    const known = this.#calls.get(update.toolCallId) ?? {};
    const given = Object.fromEntries(Object.entries(essentials(update)).filter(([, value]) => value != null));
    return { ...known, ...given, _meta: { ...fieldsOf(known._meta), ...fieldsOf(given._meta) } };
  }

  remember(update: JsonObject): JsonObject {
    // Ids may be used again, and a new call owes nothing to an old one.
    if (update.sessionUpdate === 'tool_call') this.#calls.delete(update.toolCallId);
    const merged = this.merged(update);
    this.#calls.set(update.toolCallId, merged);
    const [oldest] = this.#calls.keys();
    if (this.#calls.size > MOST_REMEMBERED) this.#calls.delete(oldest);
    return merged;
  }

  clear(): void {
    this.#calls.clear();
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
