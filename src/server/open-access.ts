// Without tokens everyone is admin, so only programs on this machine may connect, and no web page that it visits.
import type { IncomingMessage } from 'node:http';
import { isIPv4 } from 'node:net';
import { ConfigError } from '../common/errors.js';
import type { Settings } from './settings.js';

export function isLoopback(host: string): boolean {
  const name = host
    .toLowerCase()
    .replace(/^\[(.*)\]$/, '$1')
    .replace(/^::ffff:/, '');
  return name === 'localhost' || name === '::1' || (isIPv4(name) && name.startsWith('127.'));
}

export function isProxied({ headers }: IncomingMessage): boolean {
  return headers.forwarded !== undefined || headers['x-forwarded-for'] !== undefined;
}

/** An image or a frame on another site's page sends no `Origin`, but the browser still says whose request it is. */
export function isUnnamedSite({ headers }: IncomingMessage): boolean {
  const site = headers['sec-fetch-site'];
  return headers.origin === undefined && (site === 'cross-site' || site === 'same-site');
}

export function checkOpenSettings({ host, publicUrl, insecureNoAuth }: Settings): void {
  const exposure = !isLoopback(host) ? `--host ${host}` : publicUrl ? '--public-url' : undefined;
  if (!exposure || insecureNoAuth) return;
  throw new ConfigError(
    `Without an auth file everyone is admin, so ${exposure} would give a shell to anyone who can reach it. ` +
      'Run `amux init` to make tokens, or pass --insecure-no-auth if something else guards the port.',
  );
}

/** Why a request to a server without tokens is refused, if it is. */
export function openAccessProblem(request: IncomingMessage, settings: Settings): string | undefined {
  if (isProxied(request) && !settings.insecureNoAuth) {
    return 'Proxied requests are refused without an auth file. Run `amux init`, or pass --insecure-no-auth.';
  }
  const { host = '', origin } = request.headers;
  const own = /^[\w.:[\]-]+$/.test(host) ? parseUrl(`${settings.tls ? 'https' : 'http'}://${host}`) : undefined;
  if (!own || !(isLoopback(own.hostname) || settings.allowedHosts.includes(own.hostname))) {
    return 'That Host is refused without an auth file. Use a loopback name, or add it with --allow-host.';
  }
  if (origin === undefined) return undefined;
  const from = parseUrl(origin);
  if (from && [own.origin, ...settings.allowedOrigins].includes(`${from.protocol}//${from.host}`)) return undefined;
  return 'That Origin is refused without an auth file. Add it with --allow-origin.';
}

function parseUrl(text: string): URL | undefined {
  return URL.canParse(text) ? new URL(text) : undefined;
}
