// The editor's calls that have no answer yet: those sent, and those that wait for a connection.
import type { Call, RequestId } from '../../protocol/jsonrpc.js';

// Long enough to ride out a blip, and short enough that a prompt does not run after its author has given up.
const LONGEST_HOLD_MS = 10_000;

export class EditorCalls {
  readonly #sent = new Map<RequestId, Call>();
  readonly #held = new Map<Call, NodeJS.Timeout>();

  get count(): number {
    return this.#sent.size + this.#held.size;
  }

  hold(call: Call, onExpiry: () => void): void {
    const expire = (): void => {
      this.#held.delete(call);
      onExpiry();
    };
    this.#held.set(call, setTimeout(expire, LONGEST_HOLD_MS).unref());
  }

  takeHeld(): Call[] {
    const calls = [...this.#held.keys()];
    for (const timer of this.#held.values()) clearTimeout(timer);
    this.#held.clear();
    return calls;
  }

  sent(call: Call): void {
    if (call.id !== undefined) this.#sent.set(call.id, call);
  }

  answered(id: RequestId): Call | undefined {
    const call = this.#sent.get(id);
    this.#sent.delete(id);
    return call;
  }

  takeSent(): Call[] {
    const calls = [...this.#sent.values()];
    this.#sent.clear();
    return calls;
  }
}
