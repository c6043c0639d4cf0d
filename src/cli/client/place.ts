// How far a client has read in a room's log, so that a new connection starts exactly there.
import { fieldsOf, type JsonObject } from '../../protocol/jsonrpc.js';

export class Place {
  #logId: string | undefined;
  #seq: number | undefined;

  get query(): Record<string, string> {
    return this.#seq === undefined || this.#logId === undefined
      ? { since: 'none' }
      : { since: String(this.#seq), log: this.#logId };
  }

  /** What follows starts after `seq`. Without one, the next frame says where. */
  moveTo(logId: string | undefined, seq: unknown): void {
    this.#logId = logId;
    this.#seq = typeof seq === 'number' ? seq : undefined;
  }

  /** A replay of what was seen before does not move it back. */
  advance({ replaySeq }: JsonObject): void {
    if (typeof replaySeq === 'number') this.#seq = Math.max(this.#seq ?? 0, replaySeq);
  }
}

/** The `_meta.amux` of a frame's params or of a result. */
export function stampOf(holder: unknown): JsonObject {
  return fieldsOf(fieldsOf(fieldsOf(holder)._meta).amux);
}
