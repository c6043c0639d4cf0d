// Recognises slash commands as loosely as the loosest agent does, since a command can turn asking off.

// Wider than \s: Python's strip() also takes some control characters, and agents may skip invisible ones.
const SPACE = String.raw`\s\p{Cc}\p{Cf}`;
const COMMAND = new RegExp(`^[${SPACE}]*(/+|\\$)[${SPACE}]*([^${SPACE}]+)`, 'u');
const AMOUNT = /^[.,]?\d[\d.,]*[km]?[.,:;!?)]*$/i;
const LONGEST_SHOWN = 64;

export const DEFAULT_DRIVER_COMMANDS: readonly string[] = ['help', 'context', 'compact', 'compress', 'version'];

/** Why these text blocks may not be sent by someone limited to the `allowed` commands, if they may not. */
export function commandProblem(texts: readonly string[], allowed: readonly string[]): string | undefined {
  const readings = texts.length > 1 ? [...texts, texts.join(''), texts.join('\n')] : texts;
  for (const text of readings) {
    const [, sigil, word] = COMMAND.exec(text) ?? [];
    if (!word || word.includes('/') || (sigil === '$' && AMOUNT.test(word))) continue;
    if (allowed.includes(word.toLowerCase())) continue;
    const choice = allowed.length > 0 ? `only ${allowed.map((name) => `/${name}`).join(', ')}` : 'no commands';
    return (
      `An agent may read "${`${sigil}${word}`.slice(0, LONGEST_SHOWN)}" as a command, and you may send ${choice}. ` +
      'If it is plain text, begin with another word.'
    );
  }
  return undefined;
}
