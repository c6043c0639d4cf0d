// A best-effort split of a command line, for a UI to show. No decision rests on it.
import { findExecutable } from '../../agent/command.js';
import type { Segment } from './messages.js';

// A comment, a quoted or escaped run, a redirection, an operator, blanks, or any other text.
const TOKEN =
  /(?<![^\s;&|])#[^\n]*|'[^']*'?|"(?:[^"\\]+|\\.)*"?|`[^`]*`?|\\.?|<<<?|[<>]&|&>|>\||&&|\|[|&]?|[;&\n()]|[ \t]+|[^'"`\\<>&|;\n() \t]+|./gsy;
const SEPARATOR = /^(?:&&|\|[|&]?|[;&\n])$/;
const ASSIGNMENT = /^\w+=/;
// Splitting and looking up run on the server's one thread, and an agent chooses the length.
const LONGEST_SPLIT = 64 * 1024;
const MOST_LOOKUPS = 64;

export function segmentsOf(command: string, cwd: string): Segment[] {
  if (command.length > LONGEST_SPLIT) return [];
  const found = new Map<string, string | undefined>();
  return split(command).map(({ raw, words }) => {
    const start = words.findIndex((word) => !ASSIGNMENT.test(word));
    const [executable = '', ...args] = start === -1 ? [] : words.slice(start);
    if (!found.has(executable) && found.size < MOST_LOOKUPS)
      found.set(executable, findExecutable(executable, cwd, process.env.PATH));
    return { raw: raw.trim(), executable, resolved_path: found.get(executable) ?? null, args };
  });
}

function split(line: string): { raw: string; words: string[] }[] {
  let current = { raw: '', words: [] as string[] };
  const commands = [current];
  let depth = 0;
  let isInWord = false;
  let hasHereDocument = false;
  for (const { 0: token, index } of line.matchAll(TOKEN)) {
    if (token === '\n' && hasHereDocument) {
      current.raw += line.slice(index);
      break;
    }
    hasHereDocument ||= token === '<<';
    if (token === '(') depth++;
    const isNested = depth > 0;
    if (token === ')' && isNested) depth--;
    if (!isNested && SEPARATOR.test(token)) {
      current = { raw: '', words: [] };
      commands.push(current);
      isInWord = false;
      continue;
    }
    current.raw += token;
    const isBlank: boolean = !isNested && (/^[ \t]|^\\\n/.test(token) || (!isInWord && token.startsWith('#')));
    if (!isBlank) current.words.push((isInWord ? current.words.pop() : '') + (isNested ? token : unquoted(token)));
    isInWord = !isBlank;
  }
  return commands.filter(({ words }) => words.length > 0);
}

function unquoted(token: string): string {
  if (token.startsWith("'")) return token.slice(1).replace(/'$/, '');
  if (token.startsWith('"')) return token.slice(1).replace(/\\(["\\$`])|"$/g, '$1');
  return token.startsWith('\\') ? token.slice(1) : token;
}
