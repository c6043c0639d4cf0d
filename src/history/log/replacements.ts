// Finds the updates of a tool call that a later one replaces whole, as when each repeats all the output so far.
import { fieldsOf } from '../../protocol/jsonrpc.js';
import type { RawNotification } from '../../protocol/notification.js';
import { fieldsSetBy } from '../../protocol/tool-updates.js';
import { frameSizeOf } from './block.js';

export interface Replaceable {
  readonly seq: number;
  readonly size: number;
  readonly fields: readonly string[];
}

// Smaller updates are not worth a look.
const SMALLEST_BYTES = 512;
const MOST_CALLS = 64;
const MOST_UPDATES_PER_CALL = 8;
const MOST_NAME_CHARACTERS = 1024;
const NONE: readonly Replaceable[] = [];

export class Replacements {
  /** By session and call, least recently updated first. */
  readonly #calls = new Map<string, Replaceable[]>();

  /** Ids may be used again, and a new call replaces nothing of an old one. */
  noteCall(notification: RawNotification): void {
    if (this.#calls.size > 0) this.#calls.delete(callOf(notification));
  }

  /** Returns the earlier updates that this one replaces. */
  noteUpdate(notification: RawNotification, seq: number): readonly Replaceable[] {
    const size = frameSizeOf(notification);
    const fields = size < SMALLEST_BYTES ? undefined : fieldsSetBy(fieldsOf(notification.params.update));
    if (!fields) return NONE;
    const call = callOf(notification);
    if (call.length + fields.join().length > MOST_NAME_CHARACTERS) return NONE;
    const earlier = this.#calls.get(call) ?? NONE;
    const replaced = earlier.filter((update) => update.fields.every((field) => fields.includes(field)));
    const kept = earlier.filter((update) => !replaced.includes(update));
    this.#calls.delete(call);
    this.#calls.set(call, [...kept, { seq, size, fields }].slice(-MOST_UPDATES_PER_CALL));
    if (this.#calls.size > MOST_CALLS) this.#calls.delete(this.#calls.keys().next().value as string);
    return replaced;
  }

  clear(): void {
    this.#calls.clear();
  }
}

function callOf({ params }: RawNotification): string {
  return JSON.stringify([params.sessionId, fieldsOf(params.update).toolCallId]);
}
