import { createHash, randomBytes } from 'node:crypto';

/** 32 random bytes, URL-safe. The prefix lets logs and secret scanners recognise one. */
export function newToken(): string {
  return `amux_${randomBytes(32).toString('base64url')}`;
}

export function sha256Hex(text: string): string {
  return createHash('sha256').update(text).digest('hex');
}
