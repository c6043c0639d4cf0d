// Small pieces of HTTP that routes and upgrades share.
import { type IncomingMessage, type OutgoingHttpHeaders, type ServerResponse, STATUS_CODES } from 'node:http';
import type { Duplex } from 'node:stream';
import { CLOSE, type Closing, type Reason } from '../../protocol/errors.js';

export interface HttpRefusal<Name extends string = string> {
  readonly status: number;
  readonly reason: Name;
  readonly message: string;
}

const TYPED_PATH = /^(\/(?:acp|acp\/threads|gateway|rpc))\/$/;

/** Undefined when the target is not a URL at all. */
export function urlOf({ url = '' }: IncomingMessage): URL | undefined {
  // Joined rather than resolved, so that `//host/acp` stays a path.
  const absolute = url.startsWith('/') ? `http://amux${url}` : url;
  const parsed = URL.canParse(absolute) ? new URL(absolute) : undefined;
  // People end an app's URL with a slash, and a proxy that cuts off a prefix may leave two at the start.
  if (parsed) parsed.pathname = parsed.pathname.replace(/^\/+/, '/').replace(TYPED_PATH, '$1');
  return parsed;
}

export function sendText(
  response: ServerResponse,
  status: number,
  type: string,
  body: string | Buffer,
  headers?: OutgoingHttpHeaders,
): void {
  response.writeHead(status, { ...headersFor(type, body), ...headers }).end(body);
}

export function sendJson(response: ServerResponse, status: number, body: unknown): void {
  sendText(response, status, 'application/json', JSON.stringify(body));
}

export function sendRefusal(response: ServerResponse, refusal: HttpRefusal): void {
  sendText(response, refusal.status, 'application/json', bodyOf(refusal), challengeFor(refusal));
}

/** Answers an upgrade request with plain HTTP. */
export function refuseUpgrade(socket: Duplex, refusal: HttpRefusal): void {
  const body = bodyOf(refusal);
  const headers = { ...headersFor('application/json', body), ...challengeFor(refusal), Connection: 'close' };
  const lines = Object.entries(headers).map(([name, value]) => `${name}: ${value}\r\n`);
  socket.end(`HTTP/1.1 ${refusal.status} ${STATUS_CODES[refusal.status]}\r\n${lines.join('')}\r\n${body}`, () =>
    socket.destroy(),
  );
}

/** Why an unauthenticated socket is being closed, for one that has not become a WebSocket. */
export function refusalOf({ code, reason: message }: Closing): HttpRefusal<Reason> {
  return code === CLOSE.unauthorized
    ? { status: 408, reason: 'auth_required', message }
    : { status: 503, reason: code === CLOSE.atCapacity ? 'rate_limited' : 'agent_unavailable', message };
}

function headersFor(type: string, body: string | Buffer): OutgoingHttpHeaders {
  return {
    'Content-Type': type,
    'Content-Length': Buffer.byteLength(body),
    'Cache-Control': 'no-store',
    'X-Content-Type-Options': 'nosniff',
  };
}

function bodyOf({ reason, message }: HttpRefusal): string {
  return JSON.stringify({ error: message, reason });
}

export function challengeFor({ status }: Pick<HttpRefusal, 'status'>): OutgoingHttpHeaders {
  return status === 401 ? { 'WWW-Authenticate': 'Bearer' } : {};
}
