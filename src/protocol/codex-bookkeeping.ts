// Zed's codex-acp gives Codex's whole approval event as a call's input, and repeats some of it as text.
import type { CallDetails, CallDiff } from './call-details.js';
import { fieldsOf, type JsonObject, listOf, stringOf } from './jsonrpc.js';

/** By the call's own id, so that another tool's arguments are not hidden for having these names. */
export function isCodexEvent({ toolCallId, rawInput }: JsonObject): boolean {
  const { call_id: id, turn_id: turn } = fieldsOf(rawInput);
  return typeof id === 'string' && id === toolCallId && typeof turn === 'string';
}

/** Leaves out ids, times, and whatever the command, the diffs or the options say too. Unknown fields stay. */
export function withoutBookkeeping({ input, text = '', diffs }: CallDetails, hasCommand: boolean): CallDetails {
  const { reason, changes, proposed_execpolicy_amendment: amendment } = fieldsOf(input);
  const words = listOf(amendment);
  const proposal = `Proposed Amendment: ${words.join('\n')}`;
  const isSaid: JsonObject = {
    call_id: true,
    turn_id: true,
    started_at_ms: true,
    available_decisions: true,
    parsed_cmd: hasCommand,
    reason: typeof reason === 'string' && text.includes(reason),
    proposed_execpolicy_amendment: words.length > 0 && text.includes(proposal),
    changes:
      diffs.length > 0 && Object.entries(fieldsOf(changes)).every(([path, change]) => isInDiffs(path, change, diffs)),
  };
  const rest = Object.entries(fieldsOf(input)).filter(([name]) => isSaid[name] !== true);
  const said = text
    .replace(/(?:^|\n)Available Decisions: \w+(?:\n\w+){0,20}(?=\n|$)/, '')
    .replace(proposal, () => `Proposed Amendment: ${words.join(' ')}`);
  return { input: rest.length > 0 ? Object.fromEntries(rest) : undefined, text: said || undefined, diffs };
}

/** A diff cannot say that a file is deleted or moved. */
function isInDiffs(path: string, change: unknown, diffs: readonly CallDiff[]): boolean {
  const { type, content, unified_diff: patch, ...others } = fieldsOf(change);
  const own = diffs.filter((diff) => diff.path === path);
  if (own.length === 0 || Object.values(others).some((value) => value !== null)) return false;
  if (type === 'add') return own.some(({ newText }) => newText === content);
  const shown = new Set(
    own.flatMap(({ oldText, newText }) => [...marked('-', oldText ?? ''), ...marked('+', newText)]),
  );
  const lines = stringOf(patch)?.split('\n');
  return type === 'update' && lines?.every((line) => !/^[+-]/.test(line) || shown.has(line)) === true;
}

function marked(sign: string, text: string): string[] {
  return text.split('\n').map((line) => sign + line);
}
