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
    if (secret.length < SHORTEST_SECRET) return;
    // Logs are JSON, where a quote or backslash in a secret is escaped.
    for (const form of [secret, JSON.stringify(secret).slice(1, -1)]) {
      this.#secrets.delete(form);
      this.#secrets.add(form);
    }
    for (const oldest of this.#secrets) {
      if (this.#secrets.size <= MOST_REMEMBERED) break;
      this.#secrets.delete(oldest);
    }
  }

  mask(text: string): string {
    let masked = text;
    for (const secret of this.#secrets) masked = masked.replaceAll(secret, MASK);
    return masked.replace(ISSUED_TOKEN, MASK);
  }
}
