import { addRecent } from './recent.js';

const MASK = '[redacted]';
// Tokens that amux makes have a prefix, so they can be masked although only their hashes are stored.
const ISSUED_TOKEN = /amux_[A-Za-z0-9_-]{43}/g;
// Masking anything shorter would mangle ordinary words.
const SHORTEST_SECRET = 8;
const MOST_REMEMBERED = 2048;

/** Masks known secrets in text on its way to a log or a report, wherever an agent or a peer put them. */
export class Redactor {
  readonly #secrets = new Set<string>();

  remember(secret: string): void {
    // Anyone can have tokens issued, and they must not push the auth file's out of the set.
    if (secret.length < SHORTEST_SECRET || secret.replace(ISSUED_TOKEN, MASK) === MASK) return;
    // Logs are JSON, where a quote or backslash in a secret is escaped.
    for (const form of [secret, JSON.stringify(secret).slice(1, -1)]) addRecent(this.#secrets, form, MOST_REMEMBERED);
  }

  mask(text: string): string {
    // Longest first, or a secret that is part of another would leave the rest of that one showing.
    const found = [...this.#secrets].filter((secret) => text.includes(secret)).sort((a, b) => b.length - a.length);
    return found.reduce((masked, secret) => masked.replaceAll(secret, MASK), text).replace(ISSUED_TOKEN, MASK);
  }
}
