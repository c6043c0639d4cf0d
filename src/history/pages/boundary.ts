// Where a page may begin. It is read backwards, and is best cut where nothing in it needs what came before.
import { callOf, type Entry, updateOf } from './merger.js';

/** Sizes of a page once it is merged, at which it is cut... */
const AT_A_TURN = 48 * 1024;
const BETWEEN_CALLS = 192 * 1024;
const BETWEEN_MESSAGES = 512 * 1024;
const ANYWHERE = 4 * 1024 * 1024;
/** ...and of the frames read for it, which can merge to almost nothing. */
const MOST_READ_AT_A_TURN = 8 * 1024 * 1024;
const MOST_READ = 256 * 1024 * 1024;

export class Boundary {
  /** The calls, requests and steers in the page whose beginning is not. */
  readonly #unbegun = new Set<string>();
  #isAtTurn = false;
  #readBytes = 0;
  /** The largest entry, and the largest update since the page last had no call without its beginning. */
  #largest = 0;
  #largestUnbegun = 0;

  /** Whether the page, at `bytes`, is complete without an entry. `isMerged` when that would become part of another. */
  isReached(bytes: number, addedBytes: number, isMerged: boolean): boolean {
    if (bytes === 0) return false;
    if (bytes - this.#largest >= ANYWHERE || this.#readBytes >= MOST_READ) return true;
    if (isMerged) return false;
    if (this.#unbegun.size === 0) {
      if (this.#isAtTurn && (bytes >= AT_A_TURN || this.#readBytes >= MOST_READ_AT_A_TURN)) return true;
      if (bytes + addedBytes >= BETWEEN_CALLS) return true;
    }
    // The page before would repeat a growing call's output, and so would each one before that.
    return bytes + addedBytes >= BETWEEN_MESSAGES + 2 * this.#largestUnbegun;
  }

  note(entry: Entry): void {
    const { method, params } = entry;
    const unbegun = this.#unbegun;
    const call = callOf(entry);
    this.#readBytes += entry.size;
    this.#largest = Math.max(this.#largest, entry.size);
    this.#isAtTurn = method === 'amux/turn_started';
    if (call !== undefined) {
      if (updateOf(entry).sessionUpdate === 'tool_call') unbegun.delete(call);
      else unbegun.add(call);
    } else if (method === 'amux/agent_request_resolved') {
      unbegun.add(String(params.requestId));
    } else if (method === 'amux/agent_request_opened') {
      unbegun.delete(String(params.requestId));
    } else if (method === 'amux/control_submitted') {
      unbegun.delete('steer');
    } else if (this.#isAtTurn) {
      // Some agents update calls that they never announced.
      unbegun.clear();
      if (params.supersedesTurnId !== undefined) unbegun.add('steer');
    }
    this.#largestUnbegun = unbegun.size === 0 ? 0 : Math.max(this.#largestUnbegun, call ? entry.size : 0);
  }

  /** For a frame that pages leave out. */
  skip(size: number): void {
    this.#readBytes += size;
  }
}
