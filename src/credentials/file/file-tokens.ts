// The auth file's tokens, kept current as the file changes.
import { freezeIdentity } from '../../access/identity.js';
import { ConfigError, messageOf } from '../../common/errors.js';
import { versionOf } from '../../common/file-version.js';
import type { Logger } from '../../common/logger.js';
import type { Redactor } from '../../common/redactor.js';
import type { Audit } from '../../state/audit.js';
import { sha256Hex } from '../secrets.js';
import type { Credential, CredentialSource } from '../source.js';
import { readAuthFile } from './auth-file.js';
import { type AuthConfig, hashOf, type TokenEntry } from './auth-schema.js';

interface Issued {
  readonly grant: Credential;
  /** Everything that the entry grants. When it differs, the entry is a new credential. */
  readonly terms: string;
}

// Polling sees what a watcher misses: a rename, a swapped symlink, a network mount.
const POLL_MS = 400;

export class FileTokens implements CredentialSource {
  readonly path: string;
  config: AuthConfig;
  /** Once true it stays true: a reload never turns authentication off. */
  requiresAuth: boolean;
  readonly #redactor: Redactor;
  /** By the token's hash, so the time that a lookup takes says nothing about any token. */
  #issued = new Map<string, Issued>();
  #grantsByName = new Map<string, Credential>();
  #grantsById = new Map<string | undefined, Credential>();
  #fileVersion: string;
  #poll: NodeJS.Timeout | undefined;
  #reload: (() => void) | undefined;

  /** With a control socket, the owner needs no token. */
  constructor(path: string, redactor: Redactor, mayBeEmpty = false) {
    this.path = path;
    this.#redactor = redactor;
    this.#fileVersion = versionOf(path);
    this.config = readAuthFile(path);
    this.requiresAuth = this.config.gateway.require_auth;
    if (this.requiresAuth && this.config.tokens.length === 0 && !mayBeEmpty) {
      throw new ConfigError(
        `${path} has no tokens, so nobody could connect. Add one with \`amux token add NAME --role admin\`.`,
      );
    }
    this.#issue();
  }

  resolve(token: string): Credential | undefined {
    return this.#issued.get(sha256Hex(token))?.grant;
  }

  isValidName(name: string): boolean {
    return this.#grantsByName.get(name)?.isValid() ?? false;
  }

  isValidId(id: string): boolean {
    return this.#grantsById.get(id)?.isValid() ?? false;
  }

  watch(log: Logger, audit: Audit, onChange: () => void): void {
    this.#reload = () => {
      if (this.#read(log, audit)) onChange();
    };
    this.#poll = setInterval(() => versionOf(this.path) !== this.#fileVersion && this.reload(), POLL_MS).unref();
  }

  reload(): void {
    this.#reload?.();
  }

  close(): void {
    clearInterval(this.#poll);
  }

  #read(log: Logger, audit: Audit): boolean {
    this.#fileVersion = versionOf(this.path);
    const [before, { tokens: _before, ...settingsBefore }] = [this.#termsByName(), this.config];
    try {
      this.config = readAuthFile(this.path);
    } catch (error) {
      log.error(`${messageOf(error)} The last good auth file stays in force.`);
      return false;
    }
    const { tokens, ...settings } = this.config;
    if (this.requiresAuth && !settings.gateway.require_auth)
      log.warn('a reload never turns authentication off; restart amux for that');
    this.requiresAuth ||= settings.gateway.require_auth;
    this.#issue();
    const after = this.#termsByName();
    for (const identity of new Set([...before.keys(), ...after.keys()])) {
      if (before.get(identity) === after.get(identity)) continue;
      const change = !before.has(identity) ? 'added' : after.has(identity) ? 'changed' : 'removed';
      audit({
        event: 'credential_changed',
        change,
        identity,
        role: tokens.find(({ name }) => name === identity)?.role,
      });
    }
    if (JSON.stringify(settings) !== JSON.stringify(settingsBefore))
      audit({ event: 'credential_changed', change: 'settings', settings });
    log.info({ tokens: tokens.length }, 'auth file reloaded');
    return true;
  }

  #termsByName(): Map<string, string> {
    return new Map([...this.#issued.values()].map(({ grant, terms }) => [grant.identity.name, terms]));
  }

  #issue(): void {
    const previous = this.#issued;
    this.#issued = new Map();
    for (const entry of this.config.tokens) {
      const hash = hashOf(entry);
      const { name, role, can_approve = false, rooms, projects, expires_at } = entry;
      // Stored sessions name their parent by these, so an entry without `projects` must keep the terms it always had.
      const terms = JSON.stringify([
        hash,
        name,
        role,
        can_approve,
        rooms?.toSorted(),
        expires_at,
        ...(projects ? [projects] : []),
      ]);
      const known = previous.get(hash);
      this.#issued.set(hash, known?.terms === terms ? known : { terms, grant: this.#grantFor(entry, hash, terms) });
      if (entry.token) this.#redactor.remember(entry.token);
    }
    const grants = Array.from(this.#issued.values(), ({ grant }) => grant);
    this.#grantsByName = new Map(grants.map((grant) => [grant.identity.name, grant]));
    this.#grantsById = new Map(grants.map((grant) => [grant.id, grant]));
    for (const { url } of this.config.notify ?? [])
      for (const spelling of [url, new URL(url).href]) this.#redactor.remember(spelling);
  }

  #grantFor(
    { name, role, can_approve, rooms, projects, expires_at }: TokenEntry,
    hash: string,
    terms: string,
  ): Credential {
    const expiresAt = expires_at === undefined ? undefined : Date.parse(expires_at);
    const grant: Credential = {
      id: `token:${sha256Hex(terms)}`,
      identity: freezeIdentity({ name, role, canApprove: can_approve, rooms, projects }),
      expiresAt,
      isValid: () => this.#issued.get(hash)?.grant === grant && (expiresAt === undefined || Date.now() < expiresAt),
    };
    return grant;
  }
}
