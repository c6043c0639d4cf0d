// Reads the top level of a JSON message that is too long or too deep to parse, in constant memory.
import { fieldsOf, type JsonObject } from './jsonrpc.js';

const QUOTE = 0x22;
const BACKSLASH = 0x5c;
const MOST_KEPT_BYTES = 4096;
const LONGEST_KEPT_STRING = 256;

export class Skimmer {
  deepest = 0;
  /** Roughly how many values there are, which is what parsing costs. */
  values = 0;
  #depth = 0;
  #inString = false;
  #escaped = false;
  #stringStart = 0;
  #stringTooLong = false;
  readonly #kept: number[] = [];

  push(bytes: Uint8Array): this {
    for (let index = 0; index < bytes.length; index++) {
      const byte = bytes[index] as number;
      if (this.#inString) this.#readString(byte);
      else this.#readStructure(byte);
    }
    return this;
  }

  /** The top-level fields, with nested values and long strings emptied. */
  envelope(): JsonObject {
    try {
      return fieldsOf(JSON.parse(Buffer.from(this.#kept).toString()));
    } catch {
      return {};
    }
  }

  #readString(byte: number): void {
    const closes = byte === QUOTE && !this.#escaped;
    this.#escaped = byte === BACKSLASH && !this.#escaped;
    if (closes) this.#inString = false;
    if (this.#depth > 1) return;
    if (!this.#stringTooLong && this.#kept.length - this.#stringStart > LONGEST_KEPT_STRING) {
      this.#stringTooLong = true;
      this.#kept.length = this.#stringStart;
    }
    if (closes || !this.#stringTooLong) this.#keep(byte);
  }

  #readStructure(byte: number): void {
    if (byte === 0x7d || byte === 0x5d) this.#depth--;
    if (this.#depth <= 1 && byte > 0x20) this.#keep(byte);
    if (byte === 0x7b || byte === 0x5b) this.deepest = Math.max(this.deepest, ++this.#depth);
    if (byte === 0x2c || byte === 0x7b || byte === 0x5b) this.values++;
    if (byte !== QUOTE) return;
    this.#inString = true;
    this.#stringStart = this.#kept.length;
    this.#stringTooLong = false;
  }

  #keep(byte: number): void {
    if (this.#kept.length < MOST_KEPT_BYTES) this.#kept.push(byte);
  }
}
