// The HTTP routes.
import type { IncomingMessage, ServerResponse } from 'node:http';
import { may } from '../../access/matrix.js';
import { messageOf } from '../../common/errors.js';
import { authenticate, checkOpenAccess, forbid, headerToken } from '../authentication.js';
import { ACP_PATHS, admit } from '../connections/admission.js';
import type { ServerContext } from '../context.js';
import { isUnnamedSite } from '../open-access.js';
import { serveConsole } from './console.js';
import { type HttpRefusal, sendJson, sendRefusal, sendText, urlOf } from './responses.js';

type Answer = HttpRefusal | undefined;

interface Route {
  readonly isForAdmins: boolean;
  serve(context: ServerContext, request: IncomingMessage, response: ServerResponse, url: URL): Answer | Promise<Answer>;
}

const ROUTES = new Map<string, Route>([
  ['/healthz', { isForAdmins: false, serve: serveHealth }],
  ['/debug/sessions', { isForAdmins: true, serve: serveDebug }],
  ['/acp/sessions', { isForAdmins: true, serve: serveSessionList }],
  ['/metrics', { isForAdmins: true, serve: serveMetrics }],
  ['/acp', { isForAdmins: false, serve: askForUpgrade }],
  ['/acp/threads', { isForAdmins: false, serve: askForUpgrade }],
  ['/history', { isForAdmins: false, serve: async (...call) => (await import('./history.js')).serveHistory(...call) }],
  ['/gateway', { isForAdmins: false, serve: () => upgradeRequired('/gateway') }],
]);

export const NOT_FOUND: HttpRefusal = {
  status: 404,
  reason: 'not_found',
  message: 'Not found. Subscribers connect to /acp.',
};

export async function handleRequest(
  context: ServerContext,
  request: IncomingMessage,
  response: ServerResponse,
): Promise<void> {
  try {
    const url = urlOf(request);
    if (url?.pathname === '/rpc') {
      const { serveRpc } = await import('../gateway/rpc.js');
      return await serveRpc(context, request, response);
    }
    const refusal = checkOpenAccess(context, request) ?? (await route(context, request, response, url));
    if (refusal) sendRefusal(response, refusal);
  } catch (error) {
    context.log.error({ error: messageOf(error) }, 'could not answer an HTTP request');
    if (response.headersSent) response.destroy();
    else
      sendRefusal(response, {
        status: 500,
        reason: 'internal_error',
        message: "Internal error. The server's log has the cause.",
      });
  }
}

async function route(
  context: ServerContext,
  request: IncomingMessage,
  response: ServerResponse,
  url: URL | undefined,
): Promise<Answer> {
  if (!url) return NOT_FOUND;
  if (ACP_PATHS.includes(url.pathname) && !isProbe(request)) {
    const { serveStreamable } = await import('./streamable.js');
    return serveStreamable(context, request, response, url);
  }
  const found = ROUTES.get(url.pathname);
  if (!found) return context.settings.console && (await serveConsole(request, response, url)) ? undefined : NOT_FOUND;
  if (request.method !== 'GET' && request.method !== 'HEAD') {
    response.setHeader('Allow', 'GET');
    return { status: 405, reason: 'method_not_allowed', message: 'Use GET.' };
  }
  if (found.isForAdmins) {
    const grant = authenticate(context, request, headerToken(request));
    if ('status' in grant) return grant;
    if (!context.credentials.requiresAuth && isUnnamedSite(request))
      return forbid(context, grant, 'Another site may not use this route without an auth file.');
    if (!may(grant.identity, 'administer')) {
      return forbid(
        context,
        grant,
        `${url.pathname} needs an admin's token, and this one's role is ${grant.identity.role}.`,
      );
    }
  }
  return found.serve(context, request, response, url);
}

function serveHealth(_context: ServerContext, _request: IncomingMessage, response: ServerResponse): undefined {
  sendText(response, 200, 'text/plain; charset=utf-8', 'ok\n');
}

function serveDebug(
  { rooms, redactor }: ServerContext,
  _request: IncomingMessage,
  response: ServerResponse,
): undefined {
  sendText(response, 200, 'application/json', redactor.mask(JSON.stringify(rooms.report())));
}

async function serveMetrics(
  context: ServerContext,
  _request: IncomingMessage,
  response: ServerResponse,
): Promise<undefined> {
  const { renderMetrics } = await import('../metrics/render.js');
  const { type, body } = await renderMetrics(context);
  sendText(response, 200, type, body);
}

async function serveSessionList(
  context: ServerContext,
  _request: IncomingMessage,
  response: ServerResponse,
  url: URL,
): Promise<Answer> {
  const { settings, agents, launcher, log, backgroundWork } = context;
  const { cwd, limits } = settings;
  const read = (name: string): string | undefined => url.searchParams.get(name) || undefined;
  const name = read('agent');
  let agent = settings.agent;
  if (name !== undefined && name !== agents.ownName) {
    try {
      agent = agents.entry(name);
    } catch (error) {
      return { status: 503, reason: 'agent_unavailable', message: messageOf(error) };
    }
    if (!agent)
      return { status: 404, reason: 'not_found', message: 'There is no such agent. `amux --list-agents` lists them.' };
  }
  if (!agent)
    return {
      status: 503,
      reason: 'agent_unavailable',
      message: 'No agent is configured. Start amux with --agent-cmd.',
    };
  if (backgroundWork.running.size >= limits.maxRooms) {
    return {
      status: 503,
      reason: 'rate_limited',
      message: 'Too many session lists are being fetched. Try again shortly.',
    };
  }
  const listing = import('../../agent/list-sessions.js').then(({ listStoredSessions }) =>
    listStoredSessions(
      {
        launch: launcher.prepare(agent, { cwd, asks: false, waits: false }),
        limits,
        log,
        signal: backgroundWork.signal,
      },
      { cwd: read('cwd'), cursor: read('cursor') },
    ),
  );
  backgroundWork.running.add(listing);
  const outcome = await listing.finally(() => backgroundWork.running.delete(listing));
  if ('error' in outcome)
    return {
      status: 502,
      reason: 'agent_unavailable',
      message: `The agent did not list its sessions: ${outcome.error.message}`,
    };
  sendJson(response, 200, outcome.result);
  return undefined;
}

function isProbe({ method, headers }: IncomingMessage): boolean {
  return method === 'HEAD' || (method === 'GET' && headers['acp-connection-id'] === undefined);
}

// A browser's WebSocket hides why a handshake failed, so a plain GET gives the same verdict on a token.
function askForUpgrade(context: ServerContext, request: IncomingMessage, _response: ServerResponse, url: URL): Answer {
  const admission = admit(context, request, url);
  return 'status' in admission ? admission : upgradeRequired(url.pathname);
}

function upgradeRequired(path: string): HttpRefusal {
  return { status: 426, reason: 'upgrade_required', message: `Connect to ${path} with a WebSocket.` };
}
