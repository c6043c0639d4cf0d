// What the browser remembers. Each tab has its own credential, and a new tab starts with the latest that worked.
import { fieldsOf, type JsonObject, stringOf } from '../../protocol/jsonrpc.js';
import { forgetAttachments } from '../writing/saved-attachments.js';
import type { Offer } from './address.js';

export interface Credential {
  /** Empty on a server that has no auth file. */
  readonly token: string;
  /** Absent means the token's default room. */
  readonly room?: string;
}

const SHELVES = ['sessionStorage', 'localStorage'] as const;

type Shelf = (typeof SHELVES)[number];

const CREDENTIAL = 'amux.v1.credential';
const OFFER = 'amux.v1.offer';
const DRAFT = 'amux.v1.draft.';
const NOTIFIED = 'amux.v1.notified';
const DECLINED = 'amux.v1.notifications-declined';
const SIGN_OUTS = 'amux.v1.sign-out';

export function savedCredential(): Credential | undefined {
  const { token, room } = read('sessionStorage', CREDENTIAL) ?? read('localStorage', CREDENTIAL) ?? {};
  return typeof token === 'string' ? { token, room: stringOf(room) } : undefined;
}

export function keepInTab(credential: Credential): void {
  keep('sessionStorage', credential);
}

/** Only for a credential that the server has accepted, so that a bad link cannot sign the device out. */
export function keepOnDevice(credential: Credential): void {
  if (credential.token) keep('localStorage', credential);
}

/** Only a room says whose a credential is, and signing out from any screen has to find that person's drafts. */
export function keepIdentity({ token }: Credential, identity: string): void {
  for (const shelf of SHELVES) {
    const held = read(shelf, CREDENTIAL);
    if (held?.token === token) write(shelf, CREDENTIAL, { ...held, identity });
  }
}

export function savedIdentity({ token }: Credential): string | undefined {
  const records = SHELVES.map((shelf) => read(shelf, CREDENTIAL));
  return stringOf(records.find((held) => held?.token === token && held.identity)?.identity);
}

function keep(shelf: Shelf, credential: Credential): void {
  write(shelf, CREDENTIAL, { ...credential, identity: savedIdentity(credential) });
}

/** Forgets the credential in every tab that holds it. */
export function forgetCredential({ token }: Credential, identity: string | undefined): void {
  if (read('localStorage', CREDENTIAL)?.token === token) write('localStorage', CREDENTIAL, undefined);
  if (identity !== undefined) write('localStorage', DRAFT + identity, undefined);
  if (identity !== undefined) forgetAttachments(identity);
  const channel = new BroadcastChannel(SIGN_OUTS);
  channel.postMessage(token);
  channel.close();
}

export function onSignOut({ token }: Credential, listener: () => void): () => void {
  const channel = new BroadcastChannel(SIGN_OUTS);
  channel.onmessage = ({ data }) => {
    if (data !== token) return;
    // An empty record, so that a reload does not pick up the credential of another tab.
    write('sessionStorage', CREDENTIAL, {});
    listener();
  };
  return () => channel.close();
}

/** A link that has left the address bar unspent must survive a reload. */
export function keepOffer(offer: Offer | undefined): void {
  write('sessionStorage', OFFER, offer);
}

export function savedOffer(): Offer | undefined {
  const { kind, code } = read('sessionStorage', OFFER) ?? {};
  return (kind === 'pair' || kind === 'invite') && typeof code === 'string' ? { kind, code } : undefined;
}

export function savedDraft(identity: string, room: string): string {
  return stringOf(read('localStorage', DRAFT + identity)?.[room]) ?? '';
}

export function keepDraft(identity: string, room: string, text: string): void {
  write('localStorage', DRAFT + identity, { ...read('localStorage', DRAFT + identity), [room]: text || undefined });
}

/** The identity that this browser's push subscription is for. */
export function savedNotified(): string | undefined {
  return stringOf(read('localStorage', NOTIFIED)?.identity);
}

export function keepNotified(identity: string | undefined): void {
  write('localStorage', NOTIFIED, identity === undefined ? undefined : { identity });
}

export function hasDeclinedNotifications(): boolean {
  return read('localStorage', DECLINED) !== undefined;
}

export function keepNotificationsDeclined(): void {
  write('localStorage', DECLINED, {});
}

// Storage may be switched off, full or damaged. The page then works until it is closed.
function read(shelf: Shelf, key: string): JsonObject | undefined {
  try {
    const text = window[shelf].getItem(key);
    return text === null ? undefined : fieldsOf(JSON.parse(text));
  } catch {
    return undefined;
  }
}

function write(shelf: Shelf, key: string, value: object | undefined): void {
  try {
    if (value) window[shelf].setItem(key, JSON.stringify(value));
    else window[shelf].removeItem(key);
  } catch {}
}
