// Recognises streamed text chunks without parsing them. This is the hot path.
//
// While a model streams, each line is the one before with another `update.content.text`. JSON's grammar lets any
// valid string stand where one stood, so a line with a parsed line's bytes on both sides of a valid string parses
// to the same message with only that text changed.
import { Fragment, sharedViewOf } from '../common/json-bytes.js';
import { closingQuoteAt, parseJson } from './json-text.js';
import { fieldsOf, type JsonObject } from './jsonrpc.js';
import { type Envelope, RawNotification } from './notification.js';

interface Shape {
  /** Up to and including the text's opening quote. */
  readonly before: Fragment;
  /** From the text's closing quote on. */
  readonly after: Fragment;
  readonly envelope: Envelope;
}

const TEXT_KEY = /"text"\s*:\s*"/;
// It is not JSON anywhere but inside a string.
const PROBE = '?';
// JSON.parse reads a long string faster than a loop can.
const LONGEST_CHUNK_BYTES = 2048;
const MOST_LINES_BETWEEN_LESSONS = 256;

export class ChunkMatcher {
  #shape: Shape | undefined;
  #missesSinceMatch = 0;

  /** The notification in `bytes[start..end)`, or undefined when that line has to be parsed. */
  match(bytes: Buffer, start: number, end: number): RawNotification | undefined {
    if (!this.#shape) return undefined;
    const { before, after, envelope } = this.#shape;
    const textStart = start + before.length;
    const textEnd = end - after.length;
    if (textEnd < textStart || end - start > LONGEST_CHUNK_BYTES) return undefined;
    const view = sharedViewOf(bytes);
    if (!after.standsAt(view, textEnd) || !before.standsAt(view, start)) return undefined;
    if (closingQuoteAt(bytes, textStart, end) !== textEnd) return undefined;
    this.#missesSinceMatch = 0;
    return new RawNotification(envelope, bytes, start, end);
  }

  /** Takes a notification that was parsed and accepted as the model for those to come, if it is a text chunk. */
  learn(notification: RawNotification): void {
    const text = textOf(notification.params);
    if (typeof text !== 'string' || text === PROBE) return;
    if (notification.end - notification.start > LONGEST_CHUNK_BYTES) return;
    // Learning costs a parse, so it is tried ever less often while it does not pay.
    const misses = ++this.#missesSinceMatch;
    const isPowerOfTwo = (misses & (misses - 1)) === 0;
    if (isPowerOfTwo || misses % MOST_LINES_BETWEEN_LESSONS === 0) this.#shape = shapeOf(notification);
  }
}

function shapeOf({ envelope, bytes, start, end }: RawNotification): Shape | undefined {
  const key = TEXT_KEY.exec(bytes.toString('latin1', start, end));
  if (!key) return undefined;
  const textStart = start + key.index + key[0].length;
  const textEnd = closingQuoteAt(bytes, textStart, end);
  if (textEnd === -1) return undefined;
  const [before, after] = [bytes.toString('utf8', start, textStart), bytes.toString('utf8', textEnd, end)];
  // The search may have found some other "text". It found the right one if changing it changes the chunk's text.
  if (textOf(fieldsOf(fieldsOf(parseJson(before + PROBE + after)).params)) !== PROBE) return undefined;
  return { before: new Fragment(before), after: new Fragment(after), envelope };
}

function textOf(params: JsonObject): unknown {
  return fieldsOf(fieldsOf(params.update).content).text;
}
