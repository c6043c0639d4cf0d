// A TCP relay in front of amux, so that a test can break the network between a page and the server.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

export async function relayTo(url) {
  const pairs = new Set();
  let port = new URL(url).port;
  let isCut = false;
  let bytesToClients = 0;
  const server = createServer((near) => {
    if (isCut) return near.destroy();
    const far = connect(port, '127.0.0.1');
    pairs.add([near, far]);
    far.on('data', ({ length }) => {
      bytesToClients += length;
    });
    for (const [from, to] of [
      [near, far],
      [far, near],
    ])
      from.on('error', () => to.destroy()).pipe(to);
  });
  const destroyAll = () => {
    for (const socket of [...pairs].flat()) socket.destroy();
    pairs.clear();
  };
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    destroyAll();
  });
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    get bytesToClients() {
      return bytesToClients;
    },
    /** Drops every connection, and refuses new ones. */
    cut() {
      isCut = true;
      destroyAll();
    },
    /** Open connections stay open and carry nothing, as when a phone leaves its network. */
    stall() {
      for (const socket of [...pairs].flat()) socket.unpipe();
    },
    restore(to = url) {
      port = new URL(to).port;
      isCut = false;
    },
  };
}
