// Hands an HTTP server's requests and upgrades to their handlers, on the port and on the control socket alike.
import { IncomingMessage, type Server, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { messageOf } from '../../common/errors.js';
import type { Logger } from '../../common/logger.js';

export interface Handlers {
  request(request: IncomingMessage, response: ServerResponse): void;
  upgrade(request: IncomingMessage, socket: Socket, head: Buffer): Promise<void>;
}

/** `curl --http2` offers an upgrade with every request. Node would hand each to the WebSocket handler. */
export class Request extends IncomingMessage {
  #asksForUpgrade: boolean | undefined;

  get upgrade(): boolean {
    return this.#asksForUpgrade === true && /\bwebsocket\b/i.test(this.headers.upgrade ?? '');
  }

  set upgrade(isAsked: boolean) {
    // The base class's constructor sets it before this one's fields exist.
    if (#asksForUpgrade in this) this.#asksForUpgrade = isAsked;
  }
}

/** `server` must have been made with `Request` as its `IncomingMessage`. */
export function dispatch(server: Server, ready: Promise<Handlers>, log: Logger): void {
  server.on('request', (request, response) => {
    // Each request is authenticated by itself, so a socket kept open would escape the limits on unauthenticated ones.
    response.setHeader('Connection', 'close');
    void ready.then((handlers) => handlers.request(request, response));
  });
  server.on('upgrade', (request, socket: Socket, head) => {
    socket.on('error', () => socket.destroy());
    ready
      .then((handlers) => handlers.upgrade(request, socket, head))
      .catch((error: unknown) => {
        log.error({ error: messageOf(error) }, 'could not accept a connection');
        socket.destroy();
      });
  });
}
