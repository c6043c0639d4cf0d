// A notification together with the bytes it came in, so that it can be passed on without serialising it again.
import { fieldsOf, type JsonObject } from './jsonrpc.js';

const CLOSING_BRACE = 0x7d;

export interface RawNotification {
  readonly method: string;
  readonly params: JsonObject;
  /** The message is `bytes[start..end)`. */
  readonly bytes: Buffer;
  readonly start: number;
  readonly end: number;
  /** Whether `_meta` can be added to `params` by inserting text before the last two bytes. */
  readonly isOpenEnded: boolean;
}

export function rawNotification(message: JsonObject, bytes: Buffer, start: number, end: number): RawNotification {
  const params = fieldsOf(message.params);
  let lastKey: string | undefined;
  for (lastKey in message);
  const isOpenEnded =
    lastKey === 'params' &&
    params._meta === undefined &&
    (params.sessionId !== undefined || params.roomId !== undefined) &&
    bytes[end - 1] === CLOSING_BRACE &&
    bytes[end - 2] === CLOSING_BRACE;
  return { method: String(message.method), params, bytes, start, end, isOpenEnded };
}

export function makeNotification(method: string, params: JsonObject): RawNotification {
  const message = { jsonrpc: '2.0', method, params };
  const bytes = Buffer.from(JSON.stringify(message));
  return rawNotification(message, bytes, 0, bytes.length);
}
