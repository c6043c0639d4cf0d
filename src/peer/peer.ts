// One connection: decodes what it sends, holds it to its limits, and hands each message to its router.
import type { Identity } from '../access/identity.js';
import { may } from '../access/matrix.js';
import type { Limits } from '../common/limits.js';
import { type Decoded, decodeFrame } from '../protocol/decode.js';
import { type AmuxError, amuxError, CLOSE } from '../protocol/errors.js';
import { encodeReply } from '../protocol/jsonrpc.js';
import type { Transport } from '../transport/transport.js';
import { InboundQueue } from './inbound-queue.js';
import type { Router } from './router.js';
import { Throttle } from './throttle.js';

// Refusing costs work too, so a flood is answered only this far past its allowance.
const MOST_EXCESS_MESSAGES = 10_000;

export class Peer {
  readonly #router: Router;
  readonly #limits: Limits;
  /** Absent for an admin, who has no limits. */
  readonly #throttle: Throttle | undefined;
  #excessMessages = 0;
  #requestsInFlight = 0;

  constructor(transport: Transport, router: Router, limits: Limits) {
    const isLimited = !may(router.identity, 'administer');
    this.#router = router;
    this.#limits = limits;
    this.#throttle = isLimited ? new Throttle(limits.maxMessagesPerSecond, limits.maxMessageBurst) : undefined;
    const inbound = new InboundQueue({
      handle: (decoded) => this.#receive(decoded),
      setPaused: (isPaused) => transport.setPaused(isPaused),
    });
    transport.limitFrames(frameLimitOf(router.identity, limits));
    transport.onFrame = (frame) => inbound.push(decodeFrame(frame, limits.maxJsonDepth));
    transport.queuedBytes = () => router.queuedBytes;
    transport.onEnd(() => {
      inbound.clear();
      router.end();
    });
  }

  #receive(decoded: Decoded): void {
    const [router, throttle] = [this.#router, this.#throttle];
    if (router.isClosing) return;
    const tooFast = throttle && !throttle.take() ? throttle.error : undefined;
    this.#excessMessages = tooFast ? this.#excessMessages + 1 : Math.max(0, this.#excessMessages - 1);
    if (tooFast && this.#excessMessages > MOST_EXCESS_MESSAGES) {
      router.closeWhenSent({ code: CLOSE.atCapacity, reason: `${tooFast.message}.` });
    } else if (decoded.type === 'malformed') {
      router.send(encodeReply(decoded.id, { error: decoded.error }));
    } else if (decoded.type === 'call' && decoded.method === '$/ping') {
      if (decoded.id !== undefined) router.send(encodeReply(decoded.id, { result: {} }));
    } else {
      if (decoded.type === 'call' && decoded.id !== undefined) this.#requestsInFlight++;
      const refusal = tooFast ?? this.#tooManyInFlight();
      router.route({ message: decoded, size: decoded.size, refusal, onAnswered: () => this.#requestsInFlight-- });
    }
  }

  #tooManyInFlight(): AmuxError | undefined {
    const { maxRequestsInFlight: most } = this.#limits;
    if (!this.#throttle || this.#requestsInFlight <= most) return undefined;
    return amuxError('rate_limited', `Rate limited: ${most} of your requests are unanswered. Wait for some.`);
  }
}

export function frameLimitOf(identity: Identity, { maxFrameBytes, maxObserverFrameBytes }: Limits): number {
  return may(identity, 'prompt') ? maxFrameBytes : Math.min(maxFrameBytes, maxObserverFrameBytes);
}
