// One message from a subscriber, and its one reply.
import type { AmuxError } from '../protocol/errors.js';
import { encodeReply, type Message, type Outcome, type RequestId } from '../protocol/jsonrpc.js';
import type { Subscriber } from './subscriber.js';

export class Exchange {
  readonly subscriber: Subscriber;
  readonly message: Message;
  readonly size: number;
  /** Undefined for a notification or an answer, neither of which has a reply. */
  readonly id: RequestId | undefined;
  /** As it was on arrival, so that requests sent together do not count as one after the other. */
  readonly followsSessionNew: boolean;
  #isAnswered = false;

  constructor(subscriber: Subscriber, message: Message, size: number) {
    this.subscriber = subscriber;
    this.message = message;
    this.size = size;
    this.id = message.type === 'call' ? message.id : undefined;
    this.followsSessionNew = subscriber.hasCalledNew;
    if (this.id !== undefined) subscriber.requestsInFlight++;
  }

  reply(outcome: Outcome): void {
    if (this.id !== undefined && this.#finish()) this.subscriber.outbox.send(encodeReply(this.id, outcome));
  }

  succeed(result: unknown): void {
    this.reply({ result });
  }

  /** For a reply that is too long to build at once. `frames` must begin with it. */
  replyLazily(frames: Iterator<Buffer>): void {
    if (this.id !== undefined && this.#finish()) this.subscriber.outbox.stream(frames);
  }

  /** A message without a reply has its sender told by notification. */
  refuse(error: AmuxError): void {
    const { subscriber, message } = this;
    if (this.id !== undefined) {
      this.reply({ error });
      return;
    }
    const about = message.type === 'call' ? { method: message.method } : { requestId: message.id };
    subscriber.tellDenied({
      code: error.code,
      message: error.message,
      role: subscriber.identity.role,
      ...about,
      ...error.data,
    });
  }

  #finish(): boolean {
    if (this.#isAnswered) return false;
    this.#isAnswered = true;
    this.subscriber.requestsInFlight--;
    if (this.id !== undefined) this.subscriber.upstreamIds.delete(this.id);
    return !this.subscriber.isLeaving;
  }
}
