// Reads files that people type, in whatever form their editor saved them.
import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { type JSONVisitor, parse, printParseErrorCode, visit } from 'jsonc-parser';
import { ConfigError, codeOf, messageOf } from './errors.js';

// The parser recurses, and would overflow the stack long after any real file.
const DEEPEST_NESTING = 1500;

/** `label` says what the file is for, as in "auth file". */
export function readTypedFile(path: string, label: string): string {
  let bytes: Buffer;
  try {
    bytes = readFileSync(path);
  } catch (error) {
    const cause = codeOf(error) === 'ENOENT' ? 'it does not exist' : messageOf(error);
    throw new ConfigError(`Cannot read the ${label} ${path}: ${cause}. Check the path and its permissions.`, {
      cause: error,
    });
  }
  const encoding = encodingOf(bytes);
  if (encoding === 'utf-8' && !isUtf8(bytes)) {
    throw new ConfigError(`The ${label} ${path} is neither UTF-8 nor UTF-16 text. Save it as UTF-8.`);
  }
  return new TextDecoder(encoding).decode(bytes);
}

/** JSON with comments and trailing commas. Errors give positions only, since the text may hold secrets. */
export function parseTypedJson(text: string, path: string): unknown {
  if (text.trim() === '') throw new ConfigError(`${path} is empty. Restore it, or remove it and make a new one.`);
  const fail = (problem: string, line: number, column: number, remedy: string): never => {
    throw new ConfigError(`${path} is not valid JSON: ${problem} at line ${line + 1}, column ${column + 1}. ${remedy}`);
  };
  const keysByDepth: Set<string>[] = [];
  const open = (_offset: number, _length: number, line: number, column: number): void => {
    if (keysByDepth.push(new Set()) > DEEPEST_NESTING) fail('too deep a nesting', line, column, 'Check the brackets.');
  };
  const visitor: JSONVisitor = {
    onObjectBegin: open,
    onArrayBegin: open,
    onObjectEnd: () => void keysByDepth.pop(),
    onArrayEnd: () => void keysByDepth.pop(),
    onObjectProperty(key, _offset, _length, line, column) {
      const keys = keysByDepth.at(-1);
      // Either would silently decide a value that the reader of the file cannot see.
      if (keys?.has(key) || key === '__proto__') fail('a repeated or reserved key', line, column, 'Remove it.');
      keys?.add(key);
    },
    onError(code, offset, _length, line, column) {
      const problem = printParseErrorCode(code).replace(/(?<=[a-z])(?=[A-Z])/g, ' ');
      const remedy = text.startsWith('```', offset)
        ? 'Remove the ``` lines that were pasted with it.'
        : 'Check the commas and brackets there, and that quotes are plain " marks.';
      fail(problem.toLowerCase(), line, column, remedy);
    },
  };
  visit(text, visitor, { allowTrailingComma: true });
  return parse(text, [], { allowTrailingComma: true });
}

function encodingOf([first, second]: Buffer): string {
  // Without a byte-order mark, the zero half of the first ASCII character gives UTF-16 away.
  if ((first === 0xff && second === 0xfe) || (first !== 0 && second === 0)) return 'utf-16le';
  if ((first === 0xfe && second === 0xff) || (first === 0 && second !== 0)) return 'utf-16be';
  return 'utf-8';
}
