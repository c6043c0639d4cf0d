// Characters that a reader would not see, or that change how their neighbours read.

/** For commands, paths and diffs: all that draws nothing or passes for a space, except a newline and a tab. */
export const HIDDEN = /((?![\n\t ])[\p{Cc}\p{Cf}\p{Cs}\p{Z}\p{Default_Ignorable_Code_Point}\u2800])/gu;

/** For prose, where emoji and many scripts need joiners and marks: only what reorders the text after it. */
export const REORDERING = /[\u202a-\u202e\u2066-\u2069]/g;

export function codePointOf(character: string): string {
  return `U+${(character.codePointAt(0) ?? 0).toString(16).toUpperCase().padStart(4, '0')}`;
}

export function spellOut(text: string, characters: RegExp): string {
  return text.replace(characters, (character) => `‹${codePointOf(character)}›`);
}

export function prose(text: string): string {
  return spellOut(text, REORDERING);
}

/** A name or a label, on one line. */
export function label(text: string): string {
  return spellOut(text.replace(/[\n\t]/g, ' '), HIDDEN);
}
