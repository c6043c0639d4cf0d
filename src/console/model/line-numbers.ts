// Line numbers for a diff. Some agents send only a part of a file, so there are none unless its place is known.
import { type DiffLine, linesOf } from '../../client/requests/diff.js';
import { fieldsOf, type JsonObject, listOf } from '../../protocol/jsonrpc.js';
import { asksWithWholeFile } from './hermes.js';
import type { FileChange } from './tool-call.js';

export interface NumberedLine extends DiffLine {
  /** In the file as it is after the change. */
  readonly number?: number;
}

/** Where the update's diff at `index` begins in its file. */
export function firstLineOf(update: JsonObject, { oldText }: FileChange, index: number): number | undefined {
  if (fieldsOf(update.rawInput).arguments) return asksWithWholeFile(update, oldText) ? 1 : undefined;
  // Once an edit is made, claude gives a location for each hunk. Other agents' lines need not be a diff's first.
  const { line } = fieldsOf(fieldsOf(update._meta).claudeCode ? listOf(update.locations)[index] : undefined);
  if (typeof line === 'number' && Number.isSafeInteger(line) && line > 0) return line;
  return oldText === undefined ? 1 : undefined;
}

export function numberedLinesOf(change: FileChange): NumberedLine[] {
  const lines = linesOf(change);
  if (change.firstLine === undefined) return lines;
  let next = change.firstLine;
  return lines.map((line) => {
    if (line.type === 'added' || line.type === 'same') return { ...line, number: next++ };
    if (line.type === 'folded') next += Number(/^[\d,]*/.exec(line.text)?.[0].replaceAll(',', ''));
    return line;
  });
}
