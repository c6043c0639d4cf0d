// Adds and removes entries in the auth file's text. The library's own edits move comments onto other entries.
import { applyEdits, createScanner, findNodeAtLocation, modify, type Node, parseTree } from 'jsonc-parser';

/** `text` must be a valid object whose `tokens`, if it has any, is a list. */
export function withEntry(text: string, entry: object): string {
  const eol = text.includes('\r\n') ? '\r\n' : '\n';
  const list = tokenListIn(text);
  const last = list?.children?.at(-1);
  if (!list || !last) {
    const formattingOptions = { insertSpaces: true, tabSize: 2, eol };
    return applyEdits(text, modify(text, ['tokens', -1], entry, { formattingOptions }));
  }
  const lines = `\n${JSON.stringify(entry, null, 2)}`.replaceAll('\n', `${eol}    `);
  const inside = text.slice(endOf(last), endOf(list) - 1);
  const closing = `${/\n[ \t]*$/.test(inside) ? inside.slice(inside.lastIndexOf('\n')).replace('\n', eol) : eol}]`;
  const comma = commaAfter(text, last) === undefined ? ',' : '';
  return text.slice(0, endOf(last)) + comma + inside.trimEnd() + lines + closing + text.slice(endOf(list));
}

export function withoutEntry(text: string, index: number): string {
  const entries = tokenListIn(text)?.children ?? [];
  const [previous, entry] = [entries[index - 1], entries[index]];
  if (!entry) return text;
  const comma = commaAfter(text, entry) ?? (previous && commaAfter(text, previous));
  // A space keeps every offset as it was.
  const spaced = comma === undefined ? text : `${text.slice(0, comma)} ${text.slice(comma + 1)}`;
  const [before, after] = [spaced.slice(0, entry.offset), spaced.slice(endOf(entry)).replace(/^[ \t]+/, '')];
  const wasAloneOnItsLines = /\n[ \t]*$/.test(before) && /^\r?\n/.test(after);
  return (wasAloneOnItsLines ? before.trimEnd() : before) + after;
}

function tokenListIn(text: string): Node | undefined {
  const root = parseTree(text, [], { allowTrailingComma: true });
  return root && findNodeAtLocation(root, ['tokens']);
}

function commaAfter(text: string, node: Node): number | undefined {
  const scanner = createScanner(text, true);
  scanner.setPosition(endOf(node));
  scanner.scan();
  return text[scanner.getTokenOffset()] === ',' ? scanner.getTokenOffset() : undefined;
}

function endOf({ offset, length }: Node): number {
  return offset + length;
}
