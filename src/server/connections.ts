// The authenticated connections: how many there may be, and whether each is still alive and still allowed.
import { type Grant, type Identity, quotaKeyOf } from '../access/identity.js';
import { type Limits, shareOf } from '../common/limits.js';
import { CLOSE, type Closing } from '../protocol/errors.js';
import { CREDENTIAL_ENDED } from '../room/room.js';
import type { Connection } from './connection.js';

export class Connections {
  readonly #limits: Limits;
  readonly #grants = new Map<Connection, Grant>();
  readonly #countByQuota = new Map<string | undefined, number>();
  readonly #heartbeat: NodeJS.Timeout;

  constructor(limits: Limits) {
    this.#limits = limits;
    this.#heartbeat = setInterval(() => {
      for (const connection of this.#grants.keys()) connection.heartbeat();
    }, limits.pingIntervalSeconds * 1000).unref();
  }

  get identities(): Identity[] {
    return [...this.#grants.values()].map(({ identity }) => identity);
  }

  /** Counts the connection until it ends, or says why there is no place for it. */
  add(connection: Connection, grant: Grant): Closing | undefined {
    const { maxConnections } = this.#limits;
    const quotaKey = quotaKeyOf(grant.identity);
    if (this.#grants.size >= maxConnections) {
      return {
        code: CLOSE.atCapacity,
        reason: `The server has its ${maxConnections} connections (--max-connections). Try again later.`,
      };
    }
    if (quotaKey !== undefined && (this.#countByQuota.get(quotaKey) ?? 0) >= shareOf(maxConnections)) {
      return {
        code: CLOSE.atCapacity,
        reason: `One credential may have ${shareOf(maxConnections)} connections (half of --max-connections). Close one.`,
      };
    }
    this.#grants.set(connection, grant);
    this.#adjustCount(quotaKey, 1);
    connection.onEnd(() => {
      this.#grants.delete(connection);
      this.#adjustCount(quotaKey, -1);
    });
    return undefined;
  }

  closeRevoked(): void {
    for (const [connection, grant] of this.#grants) if (!grant.isValid()) connection.close(CREDENTIAL_ENDED);
  }

  closeAll(closing: Closing): void {
    clearInterval(this.#heartbeat);
    for (const connection of this.#grants.keys()) connection.close(closing);
  }

  #adjustCount(quotaKey: string | undefined, change: number): void {
    const count = (this.#countByQuota.get(quotaKey) ?? 0) + change;
    if (count > 0) this.#countByQuota.set(quotaKey, count);
    else this.#countByQuota.delete(quotaKey);
  }
}
