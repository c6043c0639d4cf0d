// The peer ids that each credential has used in a room. Nobody else may take one while that credential is valid.
const MOST_IDS_PER_CREDENTIAL = 256;

export class UsedIds {
  readonly #isValidName: (name: string) => boolean;
  /** Oldest first. */
  readonly #idsByName = new Map<string, Set<string>>();
  readonly #namesById = new Map<string, readonly string[]>();
  #sweepAtSize = 0;

  constructor(isValidName: (name: string) => boolean) {
    this.#isValidName = isValidName;
  }

  belongsToAnother(peerId: string, name: string): boolean {
    if (this.#isValidName(peerId)) return true;
    return this.#namesById.get(peerId)?.some((owner) => owner !== name && this.#isValidName(owner)) ?? false;
  }

  add(peerId: string, name: string): void {
    if (!this.#idsByName.has(name) && this.#idsByName.size >= this.#sweepAtSize) this.#sweep();
    const ids = this.#idsByName.get(name) ?? new Set();
    if (!ids.delete(peerId)) this.#namesById.set(peerId, (this.#namesById.get(peerId) ?? []).concat(name));
    this.#idsByName.set(name, ids.add(peerId));
    const [oldest = peerId] = ids;
    if (ids.size > MOST_IDS_PER_CREDENTIAL) this.#forget(oldest, name);
  }

  /** Forgets the credentials that have ended. It looks at all, so it waits until there are a quarter more. */
  #sweep(): void {
    for (const [name, ids] of this.#idsByName) {
      if (this.#isValidName(name)) continue;
      for (const peerId of ids) this.#forget(peerId, name);
      this.#idsByName.delete(name);
    }
    this.#sweepAtSize = Math.floor(this.#idsByName.size * 1.25);
  }

  #forget(peerId: string, name: string): void {
    this.#idsByName.get(name)?.delete(peerId);
    const others = this.#namesById.get(peerId)?.filter((owner) => owner !== name) ?? [];
    if (others.length > 0) this.#namesById.set(peerId, others);
    else this.#namesById.delete(peerId);
  }
}
