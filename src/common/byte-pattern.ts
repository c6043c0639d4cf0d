// Compares a stretch of JSON text with bytes at a known place, several times faster than Buffer.compare can be called.
const WORD = 8;

export class BytePattern {
  readonly length: number;
  readonly #bytes: Uint8Array;
  readonly #words: Float64Array;

  /** `json` holds no zero byte, so no word is 0 or -0, the only doubles that are equal with different bits. */
  constructor(json: Uint8Array) {
    this.length = json.length;
    this.#bytes = new Uint8Array(json);
    const view = viewOf(this.#bytes);
    this.#words = Float64Array.from({ length: Math.floor(json.length / WORD) }, (_, index) =>
      view.getFloat64(index * WORD, true),
    );
  }

  /** The pattern must fit in `view`. One that reads as NaN somewhere never matches, which only costs a shortcut. */
  standsAt(view: DataView, at: number): boolean {
    const words = this.#words;
    for (let index = 0; index < words.length; index++) {
      if (view.getFloat64(at + index * WORD, true) !== words[index]) return false;
    }
    for (let index = words.length * WORD; index < this.length; index++) {
      if (view.getUint8(at + index) !== this.#bytes[index]) return false;
    }
    return true;
  }
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}
