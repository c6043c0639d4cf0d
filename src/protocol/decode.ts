// Turns one WebSocket frame from a subscriber into messages.
import { isUtf8 } from 'node:buffer';
import { type AmuxError, amuxError } from './errors.js';
import { parseJson } from './json-text.js';
import { fieldsOf, isRequestId, type Message, type RequestId, toMessage } from './jsonrpc.js';
import { Skimmer } from './skimmer.js';

export interface Malformed {
  type: 'malformed';
  id: RequestId;
  error: AmuxError;
}

export type Decoded = (Message | Malformed) & { size: number };

const NEWLINE = 0x0a;
// A frame of nothing but `{}` takes twenty times its size to parse, and stalls every room meanwhile.
const MOST_VALUES = 100_000;

/** A frame holds one message, which may be pretty-printed, or several separated by newlines. */
export function* decodeFrame(frame: Buffer, maxDepth: number): Generator<Decoded> {
  const lines = nonBlankLines(frame);
  const first = lines.next();
  if (first.done) return;
  const opening = decodeMessage(first.value, maxDepth);
  if (isUnparsable(opening) && first.value.length < frame.length) {
    const whole = decodeMessage(frame, maxDepth);
    if (!isUnparsable(whole)) return yield whole;
  }
  yield opening;
  for (const line of lines) yield decodeMessage(line, maxDepth);
}

function* nonBlankLines(frame: Buffer): Generator<Buffer> {
  let start = 0;
  while (start < frame.length) {
    if (isBlank(frame[start])) {
      start++;
      continue;
    }
    const newline = frame.indexOf(NEWLINE, start);
    const end = newline === -1 ? frame.length : newline;
    yield frame.subarray(start, end);
    start = end;
  }
}

function isBlank(byte: number | undefined): boolean {
  return byte === NEWLINE || byte === 0x20 || byte === 0x0d || byte === 0x09;
}

function decodeMessage(bytes: Buffer, maxDepth: number): Decoded {
  const size = bytes.length;
  // Depth is measured before parsing, because parsing a deep value is itself the cost.
  const skimmed = new Skimmer().push(bytes);
  if (skimmed.deepest > maxDepth)
    return invalid(skimmed.envelope(), `JSON is nested deeper than ${maxDepth} levels`, size);
  if (skimmed.values > MOST_VALUES)
    return invalid(skimmed.envelope(), `JSON holds more than ${MOST_VALUES} values`, size);
  const value = isUtf8(bytes) ? parseJson(bytes.toString()) : undefined;
  if (value === undefined) {
    return {
      type: 'malformed',
      id: null,
      size,
      error: amuxError('parse_error', 'Parse error: send JSON as UTF-8 text'),
    };
  }
  const message = toMessage(value);
  return typeof message === 'string' ? invalid(value, message, size) : { ...message, size };
}

function invalid(value: unknown, problem: string, size: number): Decoded {
  const { id, method, result, error } = fieldsOf(value);
  // The id of a broken response is the server's, and echoing it could fail an unrelated request of the sender's.
  const isResponse = method === undefined && (result !== undefined || error !== undefined);
  return {
    type: 'malformed',
    id: !isResponse && isRequestId(id) ? id : null,
    size,
    error: amuxError('invalid_request', `Invalid request: ${problem}`),
  };
}

function isUnparsable(decoded: Decoded): boolean {
  return decoded.type === 'malformed' && decoded.error.data.reason === 'parse_error';
}
