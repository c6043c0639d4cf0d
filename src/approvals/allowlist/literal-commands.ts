// A strict reader of shell lines. It accepts only what sh, bash and zsh all read as plain words, and refuses the rest.

const BLANKS = /[ \t]+/y;
const SEPARATOR = /&&|\|\||[|;\n]/y;
// One part of a word: bare, single-quoted, double-quoted or escaped. A `~` expands unless it is inside a name.
const PIECE = /([\p{L}\p{N}\p{M}_@%+=:,./-]+|(?<=[A-Za-z0-9])~)|'([^']*)'|"([^"$`\\!]*)"|\\([ -~])/uy;
const CONTROL = /[^\P{Cc}\t\n]/u;
// Reading runs on the server's one thread, and an agent chooses the length.
const LONGEST_LINE = 64 * 1024;

// Keywords give the words after them another meaning, and these builtins assign or evaluate their arguments.
const NOT_A_PLAIN_COMMAND = new Set(
  `if then elif else fi for foreach select while until repeat do done end case esac function coproc time
   alias declare eval export float integer let local readonly trap typeset`.split(/\s+/),
);

/** The words of each command in a pipeline or list, or undefined unless the whole line is literal. */
export function literalCommands(line: string): string[][] | undefined {
  if (line.length > LONGEST_LINE || CONTROL.test(line)) return undefined;
  const commands: string[][] = [];
  let words: string[] = [];
  let word: string | undefined;
  let needsCommand = true;
  let position = 0;
  const take = (pattern: RegExp): RegExpExecArray | null => {
    pattern.lastIndex = position;
    const match = pattern.exec(line);
    if (match) position = pattern.lastIndex;
    return match;
  };
  while (position <= line.length) {
    const piece = take(PIECE);
    if (piece) {
      const [, bare, single, double, escaped] = piece;
      // zsh expands `=name` to a path, and fish lets a backslash escape a closing quote.
      if ((!word && bare?.startsWith('=')) || single?.endsWith('\\')) return undefined;
      word = (word ?? '') + (bare ?? single ?? double ?? escaped);
      continue;
    }
    if (word !== undefined) words.push(word);
    word = undefined;
    if (take(BLANKS)) continue;
    const separator = position === line.length ? 'end' : take(SEPARATOR)?.[0];
    if (separator === undefined) return undefined;
    if (words.length > 0) {
      commands.push(words);
      words = [];
      needsCommand = ['&&', '||', '|'].includes(separator);
    } else if (separator !== '\n' && separator !== 'end') {
      return undefined;
    }
    if (separator === 'end') break;
  }
  return !needsCommand && commands.every(isPlainCommand) ? commands : undefined;
}

function isPlainCommand([name = '', ...args]: string[]): boolean {
  const isAssignment = name.includes('=') || (name === 'printf' && args[0]?.startsWith('-v'));
  return name !== '' && !isAssignment && !NOT_A_PLAIN_COMMAND.has(name) && !args.some(hasLiveSubscript);
}

/** Builtins such as `test -v` run the substitution in `a[$(…)]`, although it was quoted. */
function hasLiveSubscript(word: string): boolean {
  const start = word.indexOf('[');
  return start !== -1 && /\$[({]|`/.test(word.slice(start));
}
