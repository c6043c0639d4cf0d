// A tool call as the page shows it. Agents write these, so every field is read with suspicion.
import { fieldsOf, type JsonObject, listOf, stringOf } from '../../protocol/jsonrpc.js';
import { textOfBlock } from './content.js';

export interface FileChange {
  readonly path: string;
  /** Absent when the file is new, or the agent did not say what it held. */
  readonly oldText: string | undefined;
  readonly newText: string;
}

export interface ToolCall {
  readonly title: string;
  readonly kind: string;
  readonly status: string;
  readonly paths: readonly string[];
  readonly changes: readonly FileChange[];
  readonly text: string;
  /** `rawInput` as JSON. */
  readonly input: string;
  readonly command: string;
  readonly rawOutput: string;
}

export const NO_CALL: ToolCall = {
  title: '',
  kind: 'other',
  status: 'pending',
  paths: [],
  changes: [],
  text: '',
  input: '',
  command: '',
  rawOutput: '',
};

export function mergeCall(known: ToolCall, update: JsonObject): ToolCall {
  const { title, name, kind, status, locations, content, rawInput, rawOutput } = update;
  const items = listOf(content).map(fieldsOf);
  const changes = items.filter(({ type }) => type === 'diff').map(changeOf);
  const texts = items.filter(({ type }) => type === 'content').map((item) => textOfBlock(item.content));
  return {
    title: stringOf(title) ?? (known.title || (stringOf(name) ?? '')),
    kind: stringOf(kind) ?? known.kind,
    status: stringOf(status) ?? known.status,
    paths: locations == null ? known.paths : listOf(locations).flatMap((place) => stringOf(fieldsOf(place).path) ?? []),
    // Once a call has shown a diff it stays an edit, whatever content follows.
    changes: changes.length > 0 ? changes : known.changes,
    text: content == null ? known.text : texts.join('\n'),
    input: rawInput == null ? known.input : asText(rawInput),
    command: rawInput == null ? known.command : (stringOf(fieldsOf(rawInput).command) ?? ''),
    rawOutput: rawOutput == null ? known.rawOutput : asText(fieldsOf(rawOutput).formatted_output ?? rawOutput),
  };
}

export function isFinished({ status }: ToolCall): boolean {
  return status === 'completed' || status === 'failed';
}

export function sizeOfCall({ paths, changes, ...texts }: ToolCall): number {
  const changed = changes.flatMap(({ path, oldText = '', newText }) => [path, oldText, newText]);
  return [...Object.values(texts), ...paths, ...changed].reduce((size, text) => size + text.length + 1, 0);
}

function changeOf({ path, oldText, newText }: JsonObject): FileChange {
  return { path: stringOf(path) ?? '', oldText: stringOf(oldText), newText: stringOf(newText) ?? '' };
}

function asText(value: unknown): string {
  try {
    return stringOf(value) ?? JSON.stringify(value, null, 2).replace(/^\{\}$/, '');
  } catch {
    return '(nested too deeply to show)';
  }
}
