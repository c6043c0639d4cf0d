// A tool call as the page shows it. Agents write these, so every field is read with suspicion.
import { asText, planOf } from '../../client/requests/subject.js';
import { fieldsOf, type JsonObject, listOf, stringOf } from '../../protocol/jsonrpc.js';
import { readableUri } from '../text/uri.js';
import { contentOf } from './content.js';
import { announcedCommand, commandResultIn } from './hermes.js';
import { firstLineOf } from './line-numbers.js';
import { failureAfter, failureOf, streamedAfter } from './tool-output.js';

export interface FileChange {
  readonly path: string;
  /** Absent when the file is new, or the agent did not say what it held. */
  readonly oldText: string | undefined;
  readonly newText: string;
  /** Where `newText` begins in the file, if that is known. */
  readonly firstLine?: number;
}

export interface ToolCall {
  readonly title: string;
  readonly kind: string;
  readonly status: string;
  readonly paths: readonly string[];
  readonly changes: readonly FileChange[];
  readonly text: string;
  readonly images: readonly string[];
  /** In Markdown, when the call is the agent putting a plan forward. */
  readonly plan: string;
  /** A command's output so far, as it was printed. */
  readonly streamed: string;
  /** The exit code or signal of a command that ended badly. */
  readonly failure: string;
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
  images: [],
  plan: '',
  streamed: '',
  failure: '',
  input: '',
  command: '',
  rawOutput: '',
};

export function mergeCall(known: ToolCall, update: JsonObject): ToolCall {
  const { title, name, kind, status, locations, content, rawInput, rawOutput, _meta } = update;
  const items = listOf(content).map(fieldsOf);
  const changes = items
    .filter(({ type }) => type === 'diff')
    .map(changeOf)
    .map((change, index) => ({ ...change, firstLine: firstLineOf(update, change, index) }));
  const blocks = items.filter(({ type }) => type === 'content').map((item) => item.content);
  const { text, images } = content == null ? known : contentOf(blocks);
  const announced = announcedCommand(update, text);
  const result = content != null && (kind ?? known.kind) === 'execute' ? commandResultIn(text) : undefined;
  return {
    title: announced ?? stringOf(title) ?? (known.title || (stringOf(name) ?? '')),
    kind: stringOf(kind) ?? known.kind,
    status: stringOf(status) ?? (announced ? 'in_progress' : known.status),
    paths: locations == null ? known.paths : listOf(locations).flatMap((place) => pathOf(fieldsOf(place).path) ?? []),
    // Once a call has shown a diff it stays an edit, whatever content follows.
    changes: changes.length > 0 ? changes : known.changes,
    text: announced ? '' : (result?.output ?? text),
    images,
    plan: rawInput == null ? known.plan : planOf(rawInput, stringOf(kind) ?? known.kind),
    streamed: streamedAfter(known.streamed, _meta),
    failure: result ? failureOf(result.exitCode) : failureAfter(known.failure, _meta),
    input: rawInput == null ? known.input : asText(rawInput),
    command: rawInput == null ? (announced ?? known.command) : (stringOf(fieldsOf(rawInput).command) ?? ''),
    rawOutput: rawOutput == null ? known.rawOutput : asText(fieldsOf(rawOutput).formatted_output ?? rawOutput),
  };
}

export function parseInput(input: string): unknown {
  try {
    return JSON.parse(input);
  } catch {
    return input || undefined;
  }
}

/** `newer` was made from the updates that followed those of `older`. */
export function joinCalls(older: ToolCall, newer: ToolCall): ToolCall {
  const set = Object.entries(newer).filter(
    ([key, value]) => value.length > 0 && value !== NO_CALL[key as keyof ToolCall],
  );
  return { ...older, ...Object.fromEntries(set), streamed: older.streamed + newer.streamed };
}

export function isFinished({ status }: ToolCall): boolean {
  return status === 'completed' || status === 'failed';
}

export function sizeOfCall({ paths, changes, images, ...texts }: ToolCall): number {
  const changed = changes.flatMap(({ path, oldText = '', newText }) => [path, oldText, newText]);
  return [...Object.values(texts), ...paths, ...images, ...changed].reduce((size, text) => size + text.length + 1, 0);
}

/** A path is exact as it is, and only a URI is decoded. */
function pathOf(value: unknown): string | undefined {
  const path = stringOf(value);
  return path?.startsWith('file:///') ? readableUri(path) : path;
}

function changeOf({ path, oldText, newText }: JsonObject): FileChange {
  return { path: pathOf(path) ?? '', oldText: stringOf(oldText), newText: stringOf(newText) ?? '' };
}
