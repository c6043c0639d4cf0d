// The listening socket, with or without TLS.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { createServer, type Server } from 'node:http';
import { type AddressInfo, createServer as createTcpServer, type Socket } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { ConfigError, codeOf, messageOf } from '../../common/errors.js';
import type { Logger } from '../../common/logger.js';
import { refusalOf, refuseUpgrade } from '../http/responses.js';
import type { Settings } from '../settings.js';
import { dispatch, type Handlers, Request } from './dispatch.js';
import { UnauthenticatedSockets } from './unauthenticated-sockets.js';

export interface Listener {
  readonly port: number;
  readonly unauthenticated: UnauthenticatedSockets;
  /** Requests that come before this is called wait for it. */
  serve(handlers: Handlers): void;
  reloadCertificate(): void;
  /** Stops accepting at once, and ends what is still open after a moment's grace. */
  close(): Promise<void>;
}

const CLOSE_GRACE_MS = 1000;

export async function listen(settings: Settings, log: Logger): Promise<Listener> {
  const { server, reloadCertificate } = await createHttpServer(settings, log);
  const sockets = new Set<Socket>();
  const unauthenticated = new UnauthenticatedSockets(settings.limits);
  let serve: Listener['serve'] = () => {};
  const ready = new Promise<Handlers>((resolve) => {
    serve = resolve;
  });
  server.on('connection', (socket: Socket) => {
    sockets.add(socket);
    socket.once('close', () => sockets.delete(socket));
    unauthenticated.enter(socket, (closing) => {
      // Plain HTTP can be written only where nothing else has been.
      if (settings.tls || socket.bytesWritten > 0) socket.destroySoon();
      else refuseUpgrade(socket, refusalOf(closing));
    });
  });
  dispatch(server, ready, log);
  await bind(server, settings);
  // Such as running out of file descriptors, which passes.
  server.on('error', (error) => log.error({ error: error.message }, 'could not accept a connection'));
  const { port } = server.address() as AddressInfo;
  // `localhost` is both, and clients differ in which they try. A machine may have no IPv6.
  const ipv6 = createTcpServer({ allowHalfOpen: true, noDelay: true }, (socket) => server.emit('connection', socket));
  if (isLocalhost(settings.host))
    await once(ipv6.on('error', () => {}).listen(port, '::1'), 'listening').catch(() => {});
  return {
    port,
    unauthenticated,
    serve,
    reloadCertificate,
    async close(): Promise<void> {
      const closed = new Promise((resolve) => server.close(resolve));
      ipv6.close();
      const grace = new AbortController();
      await Promise.race([closed, sleep(CLOSE_GRACE_MS, undefined, { signal: grace.signal })]);
      grace.abort();
      for (const socket of sockets) socket.destroy();
    },
  };
}

async function createHttpServer(
  { tls, limits }: Settings,
  log: Logger,
): Promise<{ server: Server; reloadCertificate(): void }> {
  const timeout = Math.ceil(limits.authTimeoutSeconds * 1000);
  const options = {
    IncomingMessage: Request,
    headersTimeout: timeout,
    // A long prompt may take longer to upload. A socket that has not authenticated has a deadline of its own.
    requestTimeout: 0,
    connectionsCheckingInterval: Math.min(1000, timeout),
  };
  if (!tls) return { server: createServer(options), reloadCertificate() {} };
  const [https, { createSecureContext }] = await Promise.all([import('node:https'), import('node:tls')]);
  const readCertificate = (): { cert: Buffer; key: Buffer } => {
    try {
      const pair = { cert: readFileSync(tls.cert), key: readFileSync(tls.key) };
      if (pair.cert.length === 0 || pair.key.length === 0) throw new Error('a file is empty');
      createSecureContext(pair);
      return pair;
    } catch (error) {
      throw new ConfigError(
        `Cannot use --tls-cert ${tls.cert} with --tls-key ${tls.key}: ${messageOf(error)}. Give a PEM certificate and its unencrypted key.`,
      );
    }
  };
  const server = https.createServer({ ...options, ...readCertificate(), handshakeTimeout: timeout });
  return {
    server,
    reloadCertificate(): void {
      try {
        server.setSecureContext(readCertificate());
        log.info('TLS certificate reloaded');
      } catch (error) {
        log.error(`${messageOf(error)} The last good certificate stays in use.`);
      }
    },
  };
}

function isLocalhost(host: string): boolean {
  return host.toLowerCase() === 'localhost';
}

async function bind(server: Server, { host, port }: Settings): Promise<void> {
  try {
    await once(server.listen({ host: isLocalhost(host) ? '127.0.0.1' : host, port, backlog: 4096 }), 'listening');
  } catch (error) {
    const advice: Record<string, string> = {
      EADDRINUSE: `Port ${port} on ${host} is already in use. Stop what is using it, or give another --port.`,
      EACCES: `Port ${port} needs privileges that this user lacks. Give a --port above 1023.`,
    };
    throw new ConfigError(
      advice[codeOf(error) ?? ''] ??
        `Cannot listen on ${host}: ${messageOf(error)}. Give a --host that this machine has.`,
    );
  }
}
