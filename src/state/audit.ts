// audit.jsonl: who connected, what was refused, and who allowed what.
import { appendFileSync, closeSync, fstatSync, openSync, readSync, renameSync, statSync } from 'node:fs';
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
    | 'permission_vote'
    | 'question'
    | 'guest_violation'
    | 'unasked_tool'
    | 'config_created'
    | 'session_changed'
    | 'agent_exited'
    | 'agent_restarted'
    | 'room_changed'
    | 'history_read'
    | 'history_dropped'
    | 'project_changed'
    | 'notification_failed'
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
const LONGEST_REFUSAL_TEXT = 512;
const FLOOD_WINDOW_MS = 10_000;
const MOST_REFUSALS_PER_WINDOW = 200;
// JSON.stringify leaves these as they are, and they can repaint the terminal of whoever reads the file.
const UNSAFE = /[\u007f-\u009f\u2028-\u202e\u2066-\u2069]/g;

export class AuditLog {
  readonly #path: string;
  readonly #redactor: Redactor;
  readonly #log: Pick<Logger, 'error' | 'warn'>;
  /** By identity. */
  readonly #refusals = new Map<string | undefined, { written: number; omitted: number }>();
  #window: NodeJS.Timeout | undefined;
  #isFailing = false;
  #hasWritten = false;

  constructor(stateDirectory: string, redactor: Redactor, log: Pick<Logger, 'error' | 'warn'>) {
    this.#path = join(stateDirectory, 'audit.jsonl');
    this.#redactor = redactor;
    this.#log = log;
  }

  record(entry: AuditEntry): void {
    if (entry.event !== 'refused' && entry.event !== 'auth_failed') {
      this.#write(entry, LONGEST_TEXT);
      return;
    }
    const counts = this.#refusals.get(entry.identity) ?? { written: 0, omitted: 0 };
    this.#refusals.set(entry.identity, counts);
    this.#window ??= setTimeout(() => this.flush(), FLOOD_WINDOW_MS).unref();
    if (counts.written === MOST_REFUSALS_PER_WINDOW) {
      counts.omitted++;
    } else {
      counts.written++;
      this.#write(entry, LONGEST_REFUSAL_TEXT);
    }
  }

  /** Writes a summary of the refusals that were only counted. */
  flush(): void {
    clearTimeout(this.#window);
    this.#window = undefined;
    for (const [identity, counts] of this.#refusals) {
      if (counts.omitted > 0)
        this.#write({ event: 'refusals_summarised', identity, count: counts.omitted }, LONGEST_TEXT);
      // A flood that goes on costs one line a window.
      if (counts.omitted >= MOST_REFUSALS_PER_WINDOW) counts.omitted = 0;
      else this.#refusals.delete(identity);
    }
    if (this.#refusals.size > 0) this.#window = setTimeout(() => this.flush(), FLOOD_WINDOW_MS).unref();
  }

  // Written at once and by path, so a killed server loses no line and an outside rotation is harmless.
  #write(entry: object, longestText: number): void {
    // Masking comes first, since a secret that was cut in two would not be recognised.
    const tame = (_key: string, value: unknown): unknown => {
      if (typeof value !== 'string') return value;
      const text = this.#redactor.mask(value);
      return text.length > longestText ? `${text.slice(0, longestText)}…` : text;
    };
    const line = JSON.stringify({ v: AUDIT_VERSION, time: new Date().toISOString(), ...entry }, tame).replace(
      UNSAFE,
      (character) => `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
    );
    try {
      if ((statSync(this.#path, { throwIfNoEntry: false })?.size ?? 0) >= ROTATE_BYTES) this.#rotate();
      // A failed write, by this server or the last, may have left half a line.
      const isTorn = (this.#isFailing || !this.#hasWritten) && endsMidLine(this.#path);
      appendFileSync(this.#path, `${isTorn ? '\n' : ''}${line}\n`, { mode: 0o600 });
      this.#isFailing = false;
      this.#hasWritten = true;
    } catch (error) {
      if (!this.#isFailing)
        this.#log.error({ error: messageOf(error) }, `cannot write ${this.#path}; entries go to this log`);
      this.#log.warn({ entry: JSON.parse(line) }, 'audit');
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

function endsMidLine(path: string): boolean {
  const file = openSync(path, 'a+', 0o600);
  try {
    const last = Buffer.alloc(1);
    const { size } = fstatSync(file);
    return size > 0 && readSync(file, last, 0, 1, size - 1) === 1 && last.toString() !== '\n';
  } finally {
    closeSync(file);
  }
}
