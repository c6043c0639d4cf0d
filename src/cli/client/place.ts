// How far a client has read in a room's log, so that a new connection starts exactly there.
import { fieldsOf, type JsonObject } from '../../protocol/jsonrpc.js';

export class Place {
  #logId: string | undefined;
  #seq: number | undefined;
  /** A prompt of several blocks is several frames with one seq, and a drop can come between them. */
  #partsSeen = 0;
  #partsToSkip = 0;

  get query(): Record<string, string> {
    const since = this.#since;
    return since === undefined || this.#logId === undefined
      ? { since: 'none' }
      : { since: String(since), log: this.#logId };
  }

  /** What follows starts after `seq`. Without one, the next frame says where. */
  moveTo(logId: string | undefined, seq?: unknown): void {
    this.#logId = logId;
    this.#seq = typeof seq === 'number' ? seq : undefined;
    this.#partsSeen = 0;
    this.#partsToSkip = 0;
  }

  /** The server's answer to `query`, which differs from it when the log has been replaced. */
  resumeAt(logId: string | undefined, seq: unknown): void {
    if (logId === this.#logId && seq === this.#since) this.#partsToSkip = this.#partsSeen;
    else this.moveTo(logId, seq);
  }

  /** Notes a frame, and returns false if it was seen before the drop. */
  advance({ replaySeq: seq }: JsonObject, isPart = false): boolean {
    if (typeof seq !== 'number' || this.#logId === undefined) return true;
    if (this.#seq === undefined || seq > this.#seq) this.moveTo(this.#logId, seq);
    if (seq !== this.#seq || !isPart) return true;
    if (this.#partsToSkip === 0) {
      this.#partsSeen++;
      return true;
    }
    this.#partsToSkip--;
    return false;
  }

  get #since(): number | undefined {
    return this.#seq !== undefined && this.#partsSeen > 0 ? this.#seq - 1 : this.#seq;
  }
}

/** The `_meta.amux` of a frame's params or of a result. */
export function stampOf(holder: unknown): JsonObject {
  return fieldsOf(fieldsOf(fieldsOf(holder)._meta).amux);
}
