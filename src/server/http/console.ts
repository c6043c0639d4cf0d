// Serves the browser console's built files. They hold no secret, so they need no token.
import { createHash } from 'node:crypto';
import { readFile } from 'node:fs/promises';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { join } from 'node:path';
import { codeOf } from '../../common/errors.js';
import { PACKAGE_ROOT } from '../../common/package.js';
import { encodingFor } from './compression.js';
import { sendRefusal } from './responses.js';

const BUILT = join(PACKAGE_ROOT, 'dist', 'console');
const PNG = 'image/png';

const FILES = new Map([
  ['/', { name: 'index.html', type: 'text/html; charset=utf-8' }],
  ['/?add-slash.js', { name: 'add-slash.js', type: 'text/javascript; charset=utf-8' }],
  ['/console.js', { name: 'console.js', type: 'text/javascript; charset=utf-8' }],
  ['/highlighter.js', { name: 'highlighter.js', type: 'text/javascript; charset=utf-8' }],
  ['/screens.js', { name: 'screens.js', type: 'text/javascript; charset=utf-8' }],
  ['/scanner.js', { name: 'scanner.js', type: 'text/javascript; charset=utf-8' }],
  ['/service-worker.js', { name: 'service-worker.js', type: 'text/javascript; charset=utf-8' }],
  ['/manifest.webmanifest', { name: 'manifest.webmanifest', type: 'application/manifest+json' }],
  ['/icon-192.png', { name: 'icon-192.png', type: PNG }],
  ['/icon-512.png', { name: 'icon-512.png', type: PNG }],
  ['/badge.png', { name: 'badge.png', type: PNG }],
  ['/console.css', { name: 'console.css', type: 'text/css; charset=utf-8' }],
]);

const POLICY = [
  "default-src 'none'",
  "script-src 'self'",
  "style-src 'self'",
  "connect-src 'self'",
  "manifest-src 'self'",
  "img-src 'self' data:",
  "base-uri 'none'",
  "form-action 'none'",
  "frame-ancestors 'none'",
  // Nothing but the sanitiser may turn a string into markup, and only one script is a worker.
  "require-trusted-types-for 'script'",
  'trusted-types dompurify service-worker',
];

const HEADERS = {
  'Content-Security-Policy': POLICY.join('; '),
  'X-Frame-Options': 'DENY',
  'X-Content-Type-Options': 'nosniff',
  // A browser would otherwise look up the host of every link that an agent writes, which can carry data out.
  'X-DNS-Prefetch-Control': 'off',
  'Referrer-Policy': 'no-referrer',
  'Cache-Control': 'no-cache',
  Vary: 'Accept-Encoding',
};

/** False when the request is not for the console. */
export async function serveConsole(request: IncomingMessage, response: ServerResponse, url: URL): Promise<boolean> {
  const file = FILES.get(url.pathname + url.search) ?? FILES.get(url.pathname);
  if (!file || (request.method !== 'GET' && request.method !== 'HEAD')) return false;
  // The build leaves each form beside a text file, with the encoding as its suffix.
  const encoding = file.type === PNG ? undefined : encodingFor(request);
  const body = await readBuilt(encoding ? `${file.name}.${encoding}` : file.name);
  if (!body) {
    const message = 'The console is not built. Run `npm run build`.';
    sendRefusal(response, { status: 503, reason: 'console_unavailable', message });
    return true;
  }
  const headers = { ...HEADERS, ETag: `"${createHash('sha256').update(body).digest('base64url')}"` };
  if (request.headers['if-none-match']?.includes(headers.ETag)) {
    response.writeHead(304, headers).end();
  } else {
    const content = { 'Content-Type': file.type, 'Content-Length': body.length };
    response.writeHead(200, { ...headers, ...content, ...(encoding && { 'Content-Encoding': encoding }) }).end(body);
  }
  return true;
}

async function readBuilt(name: string): Promise<Buffer | undefined> {
  try {
    return await readFile(join(BUILT, name));
  } catch (error) {
    if (codeOf(error) === 'ENOENT') return undefined;
    throw error;
  }
}
