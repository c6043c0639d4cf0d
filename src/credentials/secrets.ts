// Making, hashing and comparing secrets.
import { createHash, createHmac, randomBytes, timingSafeEqual } from 'node:crypto';

/** 32 random bytes, URL-safe. The prefix lets logs and secret scanners recognise one. */
export function newToken(): string {
  return `amux_${randomBytes(32).toString('base64url')}`;
}

/** Names a record. It is no secret, and opens nothing. */
export function newId(): string {
  return randomBytes(8).toString('hex');
}

export function newKey(): string {
  return randomBytes(32).toString('hex');
}

export function sha256Hex(data: string | Buffer): string {
  return createHash('sha256').update(data).digest('hex');
}

export function hmacHex(hexKey: string, text: string): string {
  return createHmac('sha256', Buffer.from(hexKey, 'hex')).update(text).digest('hex');
}

/** Takes the same time wherever the two differ, and whatever their lengths. */
export function isSameSecret(given: string, expected: string): boolean {
  return timingSafeEqual(Buffer.from(sha256Hex(given)), Buffer.from(sha256Hex(expected)));
}

/** What a local instance presents in place of the shared secret. */
export function instanceProof(instanceId: string, sharedSecret: string): string {
  return sha256Hex(`${instanceId}:${sharedSecret}`);
}
