// A notification together with the bytes it came in, so that it can be passed on without serialising it again.
import { fieldsOf, type JsonObject } from './jsonrpc.js';

const CLOSING_BRACE = 0x7d;

/** All that routing and logging need to know about an ordinary update. */
export interface Envelope {
  readonly method: string;
  /** `params.sessionId` */
  readonly sessionId: unknown;
  /** `params.update.sessionUpdate` */
  readonly updateType: unknown;
  /** Whether `_meta` can be added to `params` by inserting text before the last two bytes. */
  readonly isOpenEnded: boolean;
}

export class RawNotification {
  readonly envelope: Envelope;
  /** The message is `bytes[start..end)`. */
  readonly bytes: Buffer;
  readonly start: number;
  readonly end: number;
  #params: JsonObject | undefined;

  constructor(envelope: Envelope, bytes: Buffer, start: number, end: number, params?: JsonObject) {
    this.envelope = envelope;
    this.bytes = bytes;
    this.start = start;
    this.end = end;
    this.#params = params;
  }

  get method(): string {
    return this.envelope.method;
  }

  /** A text chunk is parsed only if this is read, so the path that every update takes reads the envelope. */
  get params(): JsonObject {
    this.#params ??= fieldsOf(JSON.parse(this.bytes.toString('utf8', this.start, this.end)).params);
    return this.#params;
  }
}

/** `message` is what the bytes parse to. */
export function rawNotification(message: JsonObject, bytes: Buffer, start: number, end: number): RawNotification {
  const params = fieldsOf(message.params);
  const { sessionId, roomId, update, _meta } = params;
  const endsWithObject = bytes[end - 1] === CLOSING_BRACE && bytes[end - 2] === CLOSING_BRACE;
  const envelope = {
    method: String(message.method),
    sessionId,
    updateType: fieldsOf(update).sessionUpdate,
    isOpenEnded: endsWithObject && _meta === undefined && (sessionId ?? roomId) !== undefined && isBare(message),
  };
  return new RawNotification(envelope, bytes, start, end, params);
}

export function makeNotification(method: string, params: JsonObject): RawNotification {
  const message = { jsonrpc: '2.0', method, params };
  const bytes = Buffer.from(JSON.stringify(message));
  return rawNotification(message, bytes, 0, bytes.length);
}

/** When no other field is an object, one that ends the message is `params`, however keys are ordered or repeated. */
function isBare(message: JsonObject): boolean {
  for (const key in message) if (key !== 'params' && typeof message[key] === 'object') return false;
  return true;
}
