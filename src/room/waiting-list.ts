// Messages that wait for the agent or its session. Each passes the gate again when its turn comes.
import type { Limits } from '../common/limits.js';
import { amuxError } from '../protocol/errors.js';
import type { RpcError } from '../protocol/jsonrpc.js';
import type { Exchange } from './exchange.js';
import type { Subscriber } from './subscriber.js';

/** `calm` needs nothing to start: only for what is under way to finish. */
export type Need = 'calm' | 'agent' | 'session';

export class WaitingList {
  readonly #limits: Limits;
  #entries: { exchange: Exchange; need: Need }[] = [];

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  get length(): number {
    return this.#entries.length;
  }

  has(subscriber: Subscriber): boolean {
    return this.#entries.some(({ exchange }) => exchange.subscriber === subscriber);
  }

  add(exchange: Exchange, need: Need): void {
    const own = this.#entries.filter((entry) => entry.exchange.subscriber === exchange.subscriber);
    const bytes = own.reduce((sum, entry) => sum + entry.exchange.size, 0);
    const { maxMessageBurst, maxFrameBytes } = this.#limits;
    if (own.length < maxMessageBurst && bytes <= maxFrameBytes) this.#entries.push({ exchange, need });
    else
      exchange.refuse(
        amuxError('rate_limited', 'Too many messages are waiting for the agent. Wait for their replies.'),
      );
  }

  takeAll(): Exchange[] {
    return this.#entries.splice(0).map(({ exchange }) => exchange);
  }

  /** Gives the error to everyone who needed what could not be had. */
  fail(needs: readonly Need[], error: RpcError): void {
    const failed = this.#entries.filter(({ need }) => needs.includes(need));
    this.#entries = this.#entries.filter(({ need }) => !needs.includes(need));
    for (const { exchange } of failed) exchange.reply({ error });
  }

  forget(subscriber: Subscriber): void {
    this.#entries = this.#entries.filter(({ exchange }) => exchange.subscriber !== subscriber);
  }
}
