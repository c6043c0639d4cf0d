// audit.jsonl: who connected, what was refused, and who allowed what.
import { appendFileSync, renameSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { messageOf } from '../common/errors.js';
import type { Logger } from '../common/logger.js';
import type { Redactor } from '../common/redactor.js';

export interface AuditEntry {
  event:
    | 'connected'
    | 'disconnected'
    | 'auth_failed'
    | 'refused'
    | 'turn_started'
    | 'turn_complete'
    | 'turn_cancelled'
    | 'permission'
    | 'guest_violation'
    | 'session_changed'
    | 'agent_exited'
    | 'agent_restarted'
    | 'credential_changed'
    | 'allowlist_changed';
  identity?: string;
  role?: string;
  room?: string;
  [detail: string]: unknown;
}

export type Audit = (entry: AuditEntry) => void;

const AUDIT_VERSION = 1;
const ROTATE_BYTES = 10 * 1024 * 1024;
const KEPT_ROTATIONS = 5;
const LONGEST_TEXT = 64 * 1024;
// Anyone can cause refusals, and a flood of them must not rotate the approvals away.
const FLOOD_WINDOW_MS = 10_000;
const MOST_REFUSALS_PER_WINDOW = 200;

export class AuditLog {
  readonly #path: string;
  readonly #redactor: Redactor;
  readonly #log: Logger;
  readonly #refusalsByIdentity = new Map<string | undefined, number>();
  #window: NodeJS.Timeout | undefined;
  #isFailing = false;

  constructor(stateDirectory: string, redactor: Redactor, log: Logger) {
    this.#path = join(stateDirectory, 'audit.jsonl');
    this.#redactor = redactor;
    this.#log = log;
  }

  record(entry: AuditEntry): void {
    if (entry.event === 'refused' || entry.event === 'auth_failed') {
      const count = (this.#refusalsByIdentity.get(entry.identity) ?? 0) + 1;
      this.#refusalsByIdentity.set(entry.identity, count);
      this.#window ??= setTimeout(() => this.flush(), FLOOD_WINDOW_MS).unref();
      if (count > MOST_REFUSALS_PER_WINDOW) return;
    }
    this.#write(entry);
  }

  /** Writes a summary of the refusals that were only counted. */
  flush(): void {
    clearTimeout(this.#window);
    this.#window = undefined;
    for (const [identity, count] of this.#refusalsByIdentity) {
      const omitted = count - MOST_REFUSALS_PER_WINDOW;
      if (omitted > 0) this.#write({ event: 'refusals_summarised', identity, count: omitted });
    }
    this.#refusalsByIdentity.clear();
  }

  // Written at once and by path, so a killed server loses no line and an outside rotation is harmless.
  #write(entry: object): void {
    const clip = (_key: string, value: unknown): unknown =>
      typeof value === 'string' && value.length > LONGEST_TEXT ? `${value.slice(0, LONGEST_TEXT)}…` : value;
    const line = this.#redactor.mask(
      JSON.stringify({ v: AUDIT_VERSION, time: new Date().toISOString(), ...entry }, clip),
    );
    try {
      if ((statSync(this.#path, { throwIfNoEntry: false })?.size ?? 0) >= ROTATE_BYTES) this.#rotate();
      // A failed write may have left half a line.
      appendFileSync(this.#path, `${this.#isFailing ? '\n' : ''}${line}\n`, { mode: 0o600 });
      this.#isFailing = false;
    } catch (error) {
      if (!this.#isFailing)
        this.#log.error({ error: messageOf(error) }, `cannot write ${this.#path}; entries go to this log`);
      this.#log.warn({ entry }, 'audit');
      this.#isFailing = true;
    }
  }

  #rotate(): void {
    for (let number = KEPT_ROTATIONS; number >= 1; number--) {
      const from = number === 1 ? this.#path : `${this.#path}.${number - 1}`;
      if (statSync(from, { throwIfNoEntry: false })) renameSync(from, `${this.#path}.${number}`);
    }
  }
}
