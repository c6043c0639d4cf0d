// Checks on JSON text from outside.
import { isUtf8 } from 'node:buffer';

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const LETTER_U = 0x75;
const SHORT_ESCAPES = setOf('"\\/bfnrt');
const HEX_DIGITS = setOf('0123456789abcdefABCDEF');

/** Undefined when the text is not JSON. */
export function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

export function isDeeperThan(value: unknown, levels: number): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return levels === 0 || Object.values(value).some((inner) => isDeeperThan(inner, levels - 1));
}

/**
 * Where the string whose contents begin at `start` closes, found without decoding it.
 * -1 unless it is valid (RFC 8259, section 7) and closes before `end`.
 */
export function closingQuoteAt(bytes: Buffer, start: number, end: number): number {
  let highBits = 0;
  for (let at = start; at < end; at++) {
    const byte = bytes[at] as number;
    highBits |= byte;
    if (byte === QUOTE) return highBits < 0x80 || isUtf8(bytes.subarray(start, at)) ? at : -1;
    if (byte < 0x20) return -1;
    if (byte !== BACKSLASH) continue;
    if (bytes[++at] === LETTER_U) {
      for (const last = at + 4; at < last; ) if (!HEX_DIGITS[bytes[++at] ?? 0]) return -1;
    } else if (!SHORT_ESCAPES[bytes[at] ?? 0]) {
      return -1;
    }
  }
  return -1;
}

function setOf(characters: string): Uint8Array {
  const set = new Uint8Array(256);
  for (const byte of Buffer.from(characters)) set[byte] = 1;
  return set;
}
