// Every kind of credential behind one question: who is this?
import { DEFAULT_DRIVER_COMMANDS } from '../access/commands.js';
import { freezeIdentity, type Grant, type Identity } from '../access/identity.js';
import type { Redactor } from '../common/redactor.js';
import type { FileTokens } from './file-tokens.js';
import type { CredentialSource } from './source.js';

const SECRET_VARIABLES = ['AMUX_TOKEN', 'IPC_SHARED_SECRET'];

export class Credentials {
  /** Absent when the server has no auth file. */
  readonly file: FileTokens | undefined;
  readonly #redactor: Redactor;
  readonly #sources: CredentialSource[];
  readonly #listeners: (() => void)[] = [];
  readonly #anyone: Grant = {
    identity: freezeIdentity({ name: 'anonymous', role: 'admin' }),
    isValid: () => !this.requiresAuth,
  };

  constructor(file: FileTokens | undefined, redactor: Redactor) {
    this.file = file;
    this.#redactor = redactor;
    this.#sources = file ? [file] : [];
    for (const name of SECRET_VARIABLES) redactor.remember(process.env[name] ?? '');
  }

  get requiresAuth(): boolean {
    return this.file?.requiresAuth ?? false;
  }

  addSource(source: CredentialSource): void {
    this.#sources.push(source);
  }

  authenticate(token: string | undefined): Grant | undefined {
    if (!this.requiresAuth) return this.#anyone;
    const grant = token ? this.#resolve(token) : undefined;
    if (!token || !grant) return undefined;
    this.#redactor.remember(token);
    return grant.isValid() ? grant : undefined;
  }

  onChange(listener: () => void): void {
    this.#listeners.push(listener);
  }

  /** Call after revoking anything, so that its connections end at once. */
  announceChange(): void {
    for (const listener of this.#listeners) listener();
  }

  driverCommands(): readonly string[] {
    return this.file?.config.policy.driver_commands ?? DEFAULT_DRIVER_COMMANDS;
  }

  isValidName(name: string): boolean {
    return this.requiresAuth && this.#sources.some((source) => source.isValidName(name));
  }

  guestOf(roomId: string): Identity | undefined {
    return this.#sources.map((source) => source.guestOf?.(roomId)).find(Boolean);
  }

  /** A token is left out whatever variable holds it, since the agent's tools can print the environment. */
  agentEnvironment(): NodeJS.ProcessEnv {
    const holdsSecret = (value: string): boolean =>
      this.#redactor.mask(value) !== value || this.#resolve(value.trim()) !== undefined;
    return Object.fromEntries(
      Object.entries(process.env).filter(
        ([name, value = '']) => !SECRET_VARIABLES.includes(name) && !holdsSecret(value),
      ),
    );
  }

  #resolve(token: string): Grant | undefined {
    for (const source of this.#sources) {
      const grant = source.resolve(token);
      if (grant) return grant;
    }
    return undefined;
  }
}
