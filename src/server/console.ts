// Serves the browser console's built files.
import { readFile } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { join } from 'node:path';
import { PACKAGE_ROOT } from '../common/package.js';
import { sendText } from './http.js';

const BUILT = join(PACKAGE_ROOT, 'dist', 'console');

const FILES = new Map([
  ['/', { name: 'index.html', type: 'text/html; charset=utf-8' }],
  ['/console.js', { name: 'console.js', type: 'text/javascript; charset=utf-8' }],
  ['/console.css', { name: 'console.css', type: 'text/css; charset=utf-8' }],
]);

const HEADERS = {
  'Content-Security-Policy':
    "default-src 'none'; script-src 'self'; style-src 'self'; connect-src 'self'; img-src data:; base-uri 'none'; form-action 'none'; frame-ancestors 'none'",
  'X-Frame-Options': 'DENY',
  'Referrer-Policy': 'no-referrer',
};

/** False when the request is not for the console. */
export async function serveConsole(request: IncomingMessage, response: ServerResponse, url: URL): Promise<boolean> {
  const file = FILES.get(url.pathname);
  if (!file || (request.method !== 'GET' && request.method !== 'HEAD')) return false;
  sendText(response, 200, file.type, await readFile(join(BUILT, file.name), 'utf8'), HEADERS);
  return true;
}
