// Edits to JSON that people also edit: comments and layout outside the changed value stay as they were.
import { applyEdits, findNodeAtLocation, modify, type Node, parseTree } from 'jsonc-parser';

export function setValue(text: string, path: string[], value: unknown): string {
  const formattingOptions = { insertSpaces: true, tabSize: 2, eol: lineEndingOf(text) };
  return applyEdits(text, modify(text, path, value, { formattingOptions }));
}

// The library's own list edits move or drop the comments beside an item, and trip over a trailing comma.
export function appendToList(text: string, key: string, item: unknown, indent = 0): string {
  const list = listAt(text, key);
  if (!list) return setValue(text, [key], [item]);
  const eol = lineEndingOf(text);
  const last = list.children?.at(-1);
  const closing = endOf(list) - 1;
  const head =
    last && commaAfter(text, last, list) === undefined
      ? `${text.slice(0, endOf(last))},${text.slice(endOf(last), closing)}`
      : text.slice(0, closing);
  const lines = `\n${JSON.stringify(item, null, indent)}`.replaceAll('\n', `${eol}    `);
  const [, margin = '  '] = /\n([ \t]*)$/.exec(head) ?? [];
  return `${head.trimEnd()}${lines}${eol}${margin}${text.slice(closing)}`;
}

export function removeFromList(text: string, key: string, index: number): string {
  const list = listAt(text, key);
  const item = list?.children?.[index];
  if (!list || !item) return text;
  const previous = list.children?.[index - 1];
  const comma = commaAfter(text, item, list) ?? (previous && commaAfter(text, previous, list));
  const slice = (start: number, end = text.length): string =>
    comma !== undefined && comma >= start && comma < end
      ? text.slice(start, comma) + text.slice(comma + 1, end)
      : text.slice(start, end);
  const [head, tail] = [slice(0, item.offset), slice(endOf(item))];
  // An item on a line of its own takes the line with it.
  return (/^[ \t]*\r?\n/.test(tail) ? head.replace(/\r?\n[ \t]*$/, '') : head) + tail;
}

function listAt(text: string, key: string): Node | undefined {
  const root = parseTree(text, [], { allowTrailingComma: true });
  return root && findNodeAtLocation(root, [key]);
}

function commaAfter(text: string, item: Node, list: Node): number | undefined {
  const next = list.children?.[list.children.indexOf(item) + 1];
  const gap = text.slice(endOf(item), next?.offset ?? endOf(list));
  const found = gap.replace(/\/\/[^\r\n]*|\/\*.*?\*\//gs, (comment) => ' '.repeat(comment.length)).indexOf(',');
  return found === -1 ? undefined : endOf(item) + found;
}

function endOf(node: Node): number {
  return node.offset + node.length;
}

function lineEndingOf(text: string): string {
  return text.includes('\r\n') ? '\r\n' : '\n';
}
