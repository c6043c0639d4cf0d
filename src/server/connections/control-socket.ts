// The server's routes on a Unix socket in the state directory, for commands that its owner runs.
import { createServer, type IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { ConfigError } from '../../common/errors.js';
import type { Logger } from '../../common/logger.js';
import { controlSocketIn } from '../../state/locations.js';
import { listenPrivately } from '../../state/unix-socket.js';
import { dispatch, type Handlers, Request } from './dispatch.js';

const accepted = new WeakSet<Socket>();
const CLOSE_GRACE_MS = 1000;

export function isOnControlSocket({ socket }: IncomingMessage): boolean {
  return accepted.has(socket);
}

/** Resolves to a function that closes it. */
export async function serveControlSocket(
  stateDirectory: string,
  handlers: Handlers,
  log: Logger,
): Promise<() => Promise<void>> {
  const open = new Set<Socket>();
  const server = createServer({ IncomingMessage: Request });
  dispatch(server, Promise.resolve(handlers), log);
  const path = controlSocketIn(stateDirectory);
  const listener = await listenPrivately(path, (socket) => {
    accepted.add(socket);
    open.add(socket.once('close', () => open.delete(socket)));
    // As an HTTP server's own sockets are, or a client that has finished sending would get no reply.
    socket.allowHalfOpen = true;
    server.emit('connection', socket);
  });
  if (!listener)
    throw new ConfigError(`Another program is listening on ${path}. Stop it, or give another --state-dir.`);
  return async () => {
    await listener.close();
    // Its WebSockets are about to be told why.
    setTimeout(() => {
      for (const socket of open) socket.destroy();
    }, CLOSE_GRACE_MS).unref();
  };
}
