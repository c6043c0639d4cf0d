// How one update of a tool call lies over another. A field that is given replaces the last, and null leaves it.
import { fieldsOf, isObject, type JsonObject, listOf, stringOf } from './jsonrpc.js';

// Each of these carries a further piece of a command's output, and not all of it.
const OUTPUT_KEYS = ['terminal_output', 'terminal_output_delta'];

/** What the update sets, down to the fields of each vendor's `_meta`. Undefined when it adds to earlier updates. */
export function fieldsSetBy(update: JsonObject): string[] | undefined {
  const { _meta, ...fields } = update;
  if (outputKeysOf(update).length > 0) return undefined;
  const inMeta = Object.entries(fieldsOf(_meta)).flatMap(([vendor, value]) =>
    (isObject(value) ? Object.keys(value) : ['']).map((key) => JSON.stringify([vendor, key])),
  );
  // Clients go on showing a diff after other content has followed it.
  return [...Object.keys(given(fields)), ...inMeta, ...(hasDiff(update) ? ['content.diff'] : [])];
}

/** One update that leaves a client where the two would, or undefined when there is none. */
export function mergeUpdates(older: JsonObject, newer: JsonObject): JsonObject | undefined {
  if (newer.sessionUpdate !== 'tool_call_update') return undefined;
  if (hasDiff(older) && newer.content != null && !hasDiff(newer)) return undefined;
  if (isCommandInContent(older) && newer.content != null) return undefined;
  if (new Set([...outputKeysOf(older), ...outputKeysOf(newer)]).size > 1) return undefined;
  const _meta = older._meta == null ? newer._meta : mergeMeta(fieldsOf(older._meta), fieldsOf(newer._meta));
  return { ...older, ...given({ ...newer, _meta }), sessionUpdate: older.sessionUpdate };
}

function mergeMeta(older: JsonObject, newer: JsonObject): JsonObject {
  const merged = Object.entries(given(newer)).map(([key, value]) => {
    const before = Object.hasOwn(older, key) ? older[key] : undefined;
    if (!isObject(before) || !isObject(value)) return [key, value];
    const output = OUTPUT_KEYS.includes(key) && { data: (stringOf(before.data) ?? '') + (stringOf(value.data) ?? '') };
    return [key, { ...before, ...value, ...output }];
  });
  return { ...older, ...Object.fromEntries(merged) };
}

function given(fields: JsonObject): JsonObject {
  return Object.fromEntries(Object.entries(fields).filter(([, value]) => value != null));
}

function outputKeysOf({ _meta }: JsonObject): string[] {
  return OUTPUT_KEYS.filter((key) => fieldsOf(_meta)[key] != null);
}

/** As Hermes announces one. Its title has only the command's start, and its result replaces the rest. */
function isCommandInContent({ sessionUpdate, kind, content, rawInput }: JsonObject): boolean {
  return sessionUpdate === 'tool_call' && kind === 'execute' && listOf(content).length > 0 && rawInput == null;
}

function hasDiff({ content }: JsonObject): boolean {
  return listOf(content).some((item) => fieldsOf(item).type === 'diff');
}
