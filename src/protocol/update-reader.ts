// Parses only the `update` of a line, since what surrounds it is the same for a whole session and is half the work.
//
// JSON's grammar lets any valid value stand where one stood, so the usual opening, one value and two closing braces
// parse to the usual message around that value.
import { Fragment, sharedViewOf } from '../common/json-bytes.js';
import { ACP } from './acp.js';
import { parseJson } from './json-text.js';
import { isObject } from './jsonrpc.js';
import { type Envelope, RawNotification } from './notification.js';

const CLOSING_BRACE = 0x7d;

export class UpdateReader {
  #opening: Fragment | undefined;
  /** That of the latest update. */
  #envelope: Envelope = envelopeOf(undefined, undefined);

  /** The notification in `bytes[start..end)`, or undefined when that line has to be parsed whole. */
  read(bytes: Buffer, start: number, end: number): RawNotification | undefined {
    const opening = this.#opening;
    if (!opening || end - start < opening.length + 2) return undefined;
    if (bytes[end - 1] !== CLOSING_BRACE || bytes[end - 2] !== CLOSING_BRACE) return undefined;
    if (!opening.standsAt(sharedViewOf(bytes), start)) return undefined;
    const text = bytes.toString('utf8', start + opening.length, end - 2);
    // The bytes may be invalid UTF-8, which has to be repaired.
    if (text.includes('\ufffd')) return undefined;
    const update = parseJson(text);
    if (!isObject(update)) {
      // A parse that fails is slow, and this agent may follow every update with other params.
      this.#opening = undefined;
      return undefined;
    }
    const { sessionId, updateType } = this.#envelope;
    if (update.sessionUpdate !== updateType) this.#envelope = envelopeOf(sessionId, update.sessionUpdate);
    return new RawNotification(this.#envelope, bytes, start, end, { sessionId, update });
  }

  /** Expects more updates for the session of a notification that was parsed whole. */
  learn({ envelope: { method, sessionId, isOpenEnded }, params }: RawNotification): void {
    if (this.#opening && sessionId === this.#envelope.sessionId) return;
    if (method !== ACP.update || typeof sessionId !== 'string' || !isOpenEnded || Object.keys(params).length > 2)
      return;
    const id = JSON.stringify(sessionId);
    this.#opening = new Fragment(`{"jsonrpc":"2.0","method":"${ACP.update}","params":{"sessionId":${id},"update":`);
    this.#envelope = envelopeOf(sessionId, undefined);
  }
}

function envelopeOf(sessionId: unknown, updateType: unknown): Envelope {
  return { method: ACP.update, sessionId, updateType, isOpenEnded: true };
}
