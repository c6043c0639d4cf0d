// Compares and copies short stretches of JSON eight bytes at a time. Calling Buffer's methods costs more than that.
//
// The words are doubles, which is exact for JSON in UTF-8: a zero needs zero bytes, and a little-endian NaN needs a
// byte of 0xF0 or more before 0x7F or 0xFF. Any other double equals only itself, and keeps its bits when it is moved.
const WORD = 8;
const LONGEST_LOOPED_COPY = 512;
const LONGEST_REMEMBERED_BYTES = 64 * 1024;

let latestBytes: Uint8Array = new Uint8Array(0);
let latestView = viewOf(latestBytes);

/** A piece of JSON to look for or to write. */
export class Fragment {
  readonly length: number;
  readonly view: DataView;

  constructor(text: string) {
    const bytes = Buffer.from(text);
    this.length = bytes.length;
    this.view = viewOf(bytes);
  }

  /** It must fit in `other`. */
  standsAt(other: DataView, at: number): boolean {
    const { view, length } = this;
    let index = 0;
    for (; index + WORD <= length; index += WORD) {
      if (other.getFloat64(at + index, true) !== view.getFloat64(index, true)) return false;
    }
    for (; index < length; index++) if (other.getUint8(at + index) !== view.getUint8(index)) return false;
    return true;
  }
}

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.length);
}

/** Like `viewOf`, but makes one view for all the lines of one read. */
export function sharedViewOf(bytes: Uint8Array): DataView {
  if (bytes === latestBytes) return latestView;
  if (bytes.length > LONGEST_REMEMBERED_BYTES) return viewOf(bytes);
  latestBytes = bytes;
  latestView = viewOf(bytes);
  return latestView;
}

export function copyJson(source: DataView, start: number, length: number, target: DataView, at: number): void {
  if (length > LONGEST_LOOPED_COPY) {
    bytesOf(target, at, length).set(bytesOf(source, start, length));
  } else if (length < WORD) {
    for (let index = 0; index < length; index++) target.setUint8(at + index, source.getUint8(start + index));
  } else {
    const last = length - WORD;
    for (let index = 0; index < last; index += WORD) {
      target.setFloat64(at + index, source.getFloat64(start + index, true), true);
    }
    target.setFloat64(at + last, source.getFloat64(start + last, true), true);
  }
}

function bytesOf({ buffer, byteOffset }: DataView, start: number, length: number): Uint8Array {
  return new Uint8Array(buffer, byteOffset + start, length);
}
