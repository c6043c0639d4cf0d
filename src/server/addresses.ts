// The URLs that a server can be reached at.
import { isIPv6 } from 'node:net';
import { networkInterfaces } from 'node:os';
import { isLoopback } from './open-access.js';
import type { Settings } from './settings.js';

const EVERY_INTERFACE = ['0.0.0.0', '::'];

/** For programs on this machine. */
export function localUrl(settings: Settings, port: number): string {
  return urlAt(settings, EVERY_INTERFACE.includes(settings.host) ? '127.0.0.1' : settings.host, port);
}

/** For other devices, best first. Empty when the server is on loopback alone. */
export function remoteUrls(settings: Settings, port: number): string[] {
  const { publicUrl, host } = settings;
  if (publicUrl) return [publicUrl];
  if (isLoopback(host)) return [];
  if (!EVERY_INTERFACE.includes(host)) return [urlAt(settings, host, port)];
  return Object.values(networkInterfaces())
    .flatMap((addresses) => addresses ?? [])
    .filter(({ internal, family }) => !internal && family === 'IPv4')
    .map(({ address }) => urlAt(settings, address, port));
}

function urlAt({ tls }: Settings, host: string, port: number): string {
  return `${tls ? 'https' : 'http'}://${isIPv6(host) ? `[${host}]` : host}:${port}`;
}
