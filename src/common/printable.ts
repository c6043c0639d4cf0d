// Controls, format characters (zero-width, direction overrides) and separators can repaint a terminal or hide text.
const HIDDEN = /[\p{Cc}\p{Cf}\p{Zl}\p{Zp}]/gu;

/** Text from an agent or a peer as one line, with every invisible character spelled out. */
export function printable(text: string): string {
  return text.replace(HIDDEN, spell);
}

/** The same for running text, which keeps its line breaks and tabs. */
export function printableLines(text: string): string {
  return text.replace(HIDDEN, (character) => (character === '\n' || character === '\t' ? character : spell(character)));
}

function spell(character: string): string {
  const code = character.codePointAt(0) ?? 0;
  return code < 0x100 ? `\\x${code.toString(16).padStart(2, '0')}` : `\\u{${code.toString(16)}}`;
}
