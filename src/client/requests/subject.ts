// What an approver is shown of a call besides its command: all of it, and each thing once.
import type { CallDetails, CallDiff } from '../../protocol/call-details.js';
import { fieldsOf, isObject, type JsonObject, stringOf } from '../../protocol/jsonrpc.js';

export interface Subject {
  readonly diffs: readonly CallDiff[];
  /** In Markdown. Each of these three is empty when there is none. */
  readonly plan: string;
  readonly text: string;
  /** The rest of the raw input, as JSON. */
  readonly input: string;
}

/** `command` is the one that is shown above it, if any. */
export function subjectOf({ input, text = '', diffs }: CallDetails, kind: string, command?: string): Subject {
  const plan = planOf(input, kind);
  const diff = diffs.length === 1 ? diffs[0] : undefined;
  const fields = diff ? editArguments(input) : input;
  const description = stringOf(fieldsOf(fields).description);
  const said = command === undefined ? text : remarkOn(command, text, description);
  // By name as well as by value, since the same text under another name may do something else.
  const shown = new Map<string, unknown>([
    ['plan', plan || undefined],
    ['description', command === undefined ? text || undefined : description],
    ...(diff ? shownByDiff(diff, fieldsOf(fields)) : []),
  ]);
  const rest = isObject(fields)
    ? Object.fromEntries(Object.entries(fields).filter(([name, value]) => shown.get(name) !== value))
    : fields;
  return { diffs, plan, text: said === plan ? '' : said, input: rest === undefined ? '' : asText(rest) };
}

/** The text and the description together, without a last line that only quotes the command. */
function remarkOn(command: string, text: string, description = ''): string {
  const quote = `\n$ ${command}`;
  const rest = `\n${text}`.endsWith(quote) ? text.slice(0, -quote.length) : text;
  return rest.includes(description) ? rest : `${description}\n${rest}`.trimEnd();
}

/** Hermes wraps the arguments of its two file tools. */
function editArguments(input: unknown): unknown {
  const { tool, arguments: inner, ...others } = fieldsOf(input);
  const isWrapped = (tool === 'patch' || tool === 'write_file') && isObject(inner) && Object.keys(others).length === 0;
  return isWrapped ? inner : input;
}

function shownByDiff({ path, oldText, newText }: CallDiff, fields: JsonObject): [string, unknown][] {
  const [from, to] = [stringOf(fields.old_string), stringOf(fields.new_string)];
  // The diff may be of the whole file, and not only of the part that is replaced.
  const isApplied = from && to !== undefined && oldText?.includes(from) && oldText.replace(from, () => to) === newText;
  return [
    ['path', path],
    ['file_path', path],
    ['old_string', isApplied ? from : oldText],
    ['new_string', isApplied ? to : newText],
    ['content', newText],
    ['mode', 'replace'],
    ['replace_all', false],
  ];
}

/** Any tool may have an argument of this name, and must not pass for a plan because of it. */
export function planOf(rawInput: unknown, kind: string): string {
  const { plan, ...others } = fieldsOf(rawInput);
  return kind === 'switch_mode' || Object.keys(others).length === 0 ? (stringOf(plan) ?? '') : '';
}

export function asText(value: unknown): string {
  try {
    return stringOf(value) ?? JSON.stringify(value, null, 2).replace(/^\{\}$/, '');
  } catch {
    return '(nested too deeply to show)';
  }
}
