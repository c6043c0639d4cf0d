// A TCP relay in front of a server, which a test can break in the ways that a network does.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { onTestFinished } from 'vitest';

export async function unreliableNetwork(serverUrl) {
  const links = new Set();
  let port = new URL(serverUrl).port;
  let isDown = false;
  let allowances = [];
  const server = createServer((near) => {
    near.on('error', () => {});
    if (isDown) return near.destroy();
    const far = connect(port, '127.0.0.1').on('error', () => {});
    const link = { near, far, allowance: allowances.shift() ?? Infinity, isSilent: false };
    links.add(link);
    network.connections++;
    near.on('data', (chunk) => far.write(chunk)).on('close', () => far.destroy());
    far.on('close', () => link.isSilent || near.end());
    far.on('data', (chunk) => {
      if (link.isSilent || near.writableEnded) return;
      const marked = link.marker ? chunk.indexOf(link.marker) : -1;
      if (marked !== -1) link.allowance = marked;
      if (chunk.length >= link.allowance) near.end(chunk.subarray(0, link.allowance));
      else near.write(chunk);
      link.allowance -= chunk.length;
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const network = {
    url: `${new URL(serverUrl).protocol}//127.0.0.1:${server.address().port}`,
    /** How many connections have been relayed. */
    connections: 0,
    /** Ends every connection, and refuses new ones until `up`. */
    down() {
      isDown = true;
      for (const { near, far } of links) for (const socket of [near, far]) socket.destroy();
    },
    up(url = serverUrl) {
      port = new URL(url).port;
      isDown = false;
    },
    /** The open connections stay open, but nothing from the server gets through. */
    silence() {
      for (const link of links) link.isSilent = true;
    },
    /** Ends the open connections just before the server sends this text. */
    cutBefore(marker) {
      for (const link of links) link.marker = marker;
    },
    /** Ends each of the next connections once it has carried so many bytes from the server. */
    cutNextAfter(byteCounts) {
      allowances = [...byteCounts];
    },
  };
  onTestFinished(() => {
    network.down();
    server.close();
  });
  return network;
}
