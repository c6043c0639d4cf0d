import type { Grant, Identity } from '../access/identity.js';

/** One kind of credential. Each resolves to the same identity type, and so to the same gate. */
export interface CredentialSource {
  /** The grant for a bearer token, if this source knows it. The caller checks that it is still valid. */
  resolve(token: string): Grant | undefined;
  /** Whether a valid credential has this identity name. */
  isValidName(name: string): boolean;
  /** The guest whose room this is. */
  guestOf?(roomId: string): Identity | undefined;
}
