import type { Grant, Identity } from '../access/identity.js';

export interface Credential extends Grant {
  /** For reporting only: the identity has been narrowed to them already. */
  readonly scopes?: readonly string[];
  /** The credential that a session token was issued for. */
  readonly origin?: Grant;
}

/** One kind of credential. Each resolves to the same identity type, and so to the same gate. */
export interface CredentialSource {
  /** The grant for a bearer token, if this source knows it. The caller checks that it is still valid. */
  resolve(token: string): Credential | undefined;
  /** Whether a valid credential has this identity name. */
  isValidName(name: string): boolean;
  /** The guest whose room this is. */
  guestOf?(roomId: string): Identity | undefined;
}
