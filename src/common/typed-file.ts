// Reads files that people type, in whatever form their editor saved them.
import { isUtf8 } from 'node:buffer';
import { readFileSync } from 'node:fs';
import { type JSONVisitor, parse, printParseErrorCode, visit } from 'jsonc-parser';
import { ConfigError, codeOf, messageOf } from './errors.js';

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
  const fail = (problem: string, line: number, column: number, remedy: string): never => {
    throw new ConfigError(`${path} is not valid JSON: ${problem} at line ${line + 1}, column ${column + 1}. ${remedy}`);
  };
  const keysByDepth: Set<string>[] = [];
  const visitor: JSONVisitor = {
    onObjectBegin: () => void keysByDepth.push(new Set()),
    onObjectEnd: () => void keysByDepth.pop(),
    onObjectProperty(key, _offset, _length, line, column) {
      const keys = keysByDepth.at(-1);
      // Either would silently decide a value that the reader of the file cannot see.
      if (keys?.has(key) || key === '__proto__') fail('a repeated or reserved key', line, column, 'Remove it.');
      keys?.add(key);
    },
    onError(code, _offset, _length, line, column) {
      const problem = printParseErrorCode(code).replace(/(?<=[a-z])(?=[A-Z])/g, ' ');
      fail(
        problem.toLowerCase(),
        line,
        column,
        'Check the commas and brackets there, and that quotes are plain " marks.',
      );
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
