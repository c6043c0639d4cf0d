// All that a tool call says besides its title, command and directory. An approver is shown this on every surface.
import { isCodexEvent, withoutBookkeeping } from './codex-bookkeeping.js';
import { fieldsOf, isObject, type JsonObject, listOf, stringOf } from './jsonrpc.js';

export interface CallDiff {
  readonly path: string;
  readonly oldText: string | null;
  readonly newText: string;
}

export interface CallDetails {
  /** The raw input, without what is shown as the command and its directory. Undefined when nothing is left. */
  readonly input: unknown;
  /** The text content, and then each location that nothing else names. */
  readonly text: string | undefined;
  readonly diffs: readonly CallDiff[];
}

/** `command` is the one that amux recognised in the call, if it did. */
export function callDetails(toolCall: JsonObject, { command }: { command?: string }): CallDetails {
  const { rawInput, content, locations } = toolCall;
  const items = listOf(content).map(fieldsOf);
  const diffs = items
    .filter(({ type }) => type === 'diff')
    .map(({ path, oldText, newText }) => ({
      path: String(path),
      oldText: stringOf(oldText) ?? null,
      newText: stringOf(newText) ?? '',
    }));
  const texts = items.flatMap((item) => textOf(fieldsOf(item.content)) ?? []);
  const named = new Set([...Object.values(fieldsOf(rawInput)), ...diffs.map(({ path }) => path)]);
  const paths = listOf(locations).flatMap((location) => stringOf(fieldsOf(location).path) ?? []);
  const text = [...texts, ...paths.filter((path) => !named.has(path)).map((path) => `Location: ${path}`)].join('\n');
  const details = {
    input: command === undefined ? nonEmpty(rawInput) : besideCommand(rawInput, command),
    text: text || undefined,
    diffs,
  };
  return isCodexEvent(toolCall) ? withoutBookkeeping(details, command !== undefined) : details;
}

function textOf({ text, uri, resource }: JsonObject): string | undefined {
  return stringOf(text) ?? stringOf(fieldsOf(resource).text) ?? stringOf(uri ?? fieldsOf(resource).uri);
}

function besideCommand(rawInput: unknown, shown: string): unknown {
  if (!isObject(rawInput)) return nonEmpty(rawInput);
  const { command, cwd: _cwd, workdir, ...rest } = rawInput;
  if (listOf(rest.commands).length === 1 && listOf(rest.commands)[0] === shown) delete rest.commands;
  const isShown = command === undefined || command === shown || Array.isArray(command);
  // Of two directories only one is shown.
  return nonEmpty({ ...(!isShown && { command }), ...(rawInput.cwd && workdir ? { workdir } : {}), ...rest });
}

function nonEmpty(value: unknown): unknown {
  return value == null || (isObject(value) && Object.keys(value).length === 0) ? undefined : value;
}
