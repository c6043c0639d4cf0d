// Sockets that have not authenticated yet. Nobody can tell a token's holder from a stranger before reading the
// token, so a socket that finds every place taken is not refused at once: it has a moment to show one.
import type { Socket } from 'node:net';
import type { Limits } from '../common/limits.js';
import { CLOSE, type Closing } from '../protocol/errors.js';

interface Visitor {
  readonly key: string;
  readonly socket: Socket;
  readonly crowd: Crowd;
  deadline: number;
  progressedAt: number;
  hasPlace: boolean;
  dismiss(closing: Closing): void;
}

/** The visitors from one address. */
interface Crowd {
  readonly address: string;
  size: number;
  places: number;
  /** While they keep proving valid, the rest are likely to be a burst that is waiting its turn. */
  authenticatedAt: number;
}

const CHECK_MS = 100;
const GRACE_SHARE_OF_TIMEOUT = 0.2;
const MOST_WITHOUT_PLACE = 4096;
const FAREWELL_MS = 1000;

export class Lobby {
  onDismissed: (address: string, closing: Closing) => void = () => {};
  readonly #limits: Limits;
  /** Oldest first. Keyed by the two ends, which a TLS socket shares with the TCP socket under it. */
  readonly #visitors = new Map<string, Visitor>();
  readonly #crowds = new Map<string, Crowd>();
  #places = 0;
  #timer: NodeJS.Timeout | undefined;

  constructor(limits: Limits) {
    this.#limits = limits;
  }

  /** `dismiss` tells the peer why it has to go. The socket is destroyed soon after, whatever the peer does. */
  enter(socket: Socket, dismiss: Visitor['dismiss']): void {
    const { remoteAddress: address = '' } = socket;
    const crowd = this.#crowds.get(address) ?? { address, size: 0, places: 0, authenticatedAt: 0 };
    const now = Date.now();
    const deadline = now + this.#limits.authTimeoutSeconds * 1000;
    const visitor = { key: keyOf(socket), socket, crowd, deadline, progressedAt: now, hasPlace: false, dismiss };
    const stale = this.#visitors.get(visitor.key);
    crowd.size++;
    if (stale) this.#remove(stale);
    this.#crowds.set(address, crowd);
    this.#visitors.set(visitor.key, visitor);
    socket.once('close', () => this.#remove(visitor));
    if (!this.#seat(visitor) && this.#visitors.size - this.#places > MOST_WITHOUT_PLACE) this.#dropOldestWithoutPlace();
    this.#checkSoon();
  }

  /** The socket has got as far as a protocol, which has its own way of saying goodbye. */
  advance(socket: Socket, dismiss: Visitor['dismiss']): void {
    const visitor = this.#visitors.get(keyOf(socket));
    if (visitor) Object.assign(visitor, { dismiss, progressedAt: Date.now() });
  }

  keepUntil(socket: Socket, deadline: number): void {
    const visitor = this.#visitors.get(keyOf(socket));
    if (visitor) visitor.deadline = deadline;
  }

  /** The socket has shown a valid credential. */
  release(socket: Socket): void {
    const visitor = this.#visitors.get(keyOf(socket));
    if (!visitor) return;
    visitor.crowd.authenticatedAt = Date.now();
    this.#remove(visitor);
  }

  closeAll(closing: Closing): void {
    for (const visitor of this.#visitors.values()) {
      this.#remove(visitor);
      visitor.dismiss(closing);
    }
  }

  #checkSoon(): void {
    // Timers run before sockets are read. After a stall, what has arrived meanwhile must be read first.
    this.#timer ??= setTimeout(() => setImmediate((now) => this.#check(now), Date.now()), CHECK_MS).unref();
  }

  #check(now: number): void {
    const { authTimeoutSeconds } = this.#limits;
    const graceMs = authTimeoutSeconds * 1000 * GRACE_SHARE_OF_TIMEOUT;
    for (const visitor of this.#visitors.values()) {
      const { deadline, progressedAt, crowd } = visitor;
      if (now >= deadline) {
        const reason = `Not authenticated in time: a socket has ${authTimeoutSeconds} s (--auth-timeout-seconds).`;
        this.#dismiss(visitor, { code: CLOSE.unauthorized, reason });
      } else if (!this.#seat(visitor) && now >= Math.max(progressedAt, crowd.authenticatedAt) + graceMs) {
        this.#dismiss(visitor, this.#crowded(crowd));
      }
    }
    this.#timer = undefined;
    if (this.#visitors.size > 0) this.#checkSoon();
  }

  #seat(visitor: Visitor): boolean {
    const { maxUnauthenticated, maxUnauthenticatedPerAddress } = this.#limits;
    if (visitor.hasPlace) return true;
    if (this.#places >= maxUnauthenticated || visitor.crowd.places >= maxUnauthenticatedPerAddress) return false;
    visitor.hasPlace = true;
    visitor.crowd.places++;
    this.#places++;
    return true;
  }

  #dropOldestWithoutPlace(): void {
    for (const visitor of this.#visitors.values()) {
      if (visitor.hasPlace) continue;
      this.#dismiss(visitor, this.#crowded(visitor.crowd));
      visitor.socket.destroy();
      return;
    }
  }

  #crowded({ places }: Crowd): Closing {
    const reason =
      places >= this.#limits.maxUnauthenticatedPerAddress
        ? 'Too many unauthenticated sockets from this address (--max-unauthenticated-per-address). Try again later.'
        : 'Too many unauthenticated sockets (--max-unauthenticated). Try again later.';
    return { code: CLOSE.atCapacity, reason };
  }

  #dismiss(visitor: Visitor, closing: Closing): void {
    this.#remove(visitor);
    this.onDismissed(visitor.crowd.address, closing);
    visitor.dismiss(closing);
    setTimeout(() => visitor.socket.destroy(), FAREWELL_MS).unref();
  }

  #remove(visitor: Visitor): void {
    const { key, crowd, hasPlace } = visitor;
    if (this.#visitors.get(key) !== visitor) return;
    this.#visitors.delete(key);
    this.#places -= Number(hasPlace);
    crowd.places -= Number(hasPlace);
    if (--crowd.size === 0) this.#crowds.delete(crowd.address);
  }
}

function keyOf({ remoteAddress, remotePort, localAddress }: Socket): string {
  return `${remoteAddress} ${remotePort} ${localAddress}`;
}
