// A TCP relay that is as slow as a mobile link. All its connections share the bandwidth, and each takes a round trip to open.
import { once } from 'node:events';
import { connect, createServer } from 'node:net';

const BYTES_PER_MS = 1_600_000 / 8 / 1000;
const ROUND_TRIP_MS = 150;
export const MOBILE_LINK = '1.6 Mbit/s with a 150 ms round trip';

export async function overMobileLink(port, use) {
  const [up, down] = [new Direction(), new Direction()];
  const sockets = [];
  const relay = createServer({ noDelay: true }, (near) => {
    const far = connect({ port, host: '127.0.0.1', noDelay: true });
    sockets.push(near, far);
    up.carry(near, far, performance.now() + ROUND_TRIP_MS);
    down.carry(far, near, 0);
  });
  await once(relay.listen(0, '127.0.0.1'), 'listening');
  try {
    return await use({ port: relay.address().port, downloaded: () => down.delivered });
  } finally {
    relay.close();
    for (const direction of [up, down]) clearInterval(direction.clock);
    for (const socket of sockets) socket.destroy();
  }
}

class Direction {
  delivered = 0;
  clock = setInterval(() => this.#deliver(), 1);
  #freeAt = 0;
  #inFlight = [];

  carry(from, to, opensAt) {
    const send = (bytes) => {
      this.#freeAt = Math.max(this.#freeAt, performance.now()) + (bytes?.length ?? 0) / BYTES_PER_MS;
      this.#inFlight.push({ to, bytes, at: Math.max(this.#freeAt, opensAt) + ROUND_TRIP_MS / 2 });
    };
    from.on('error', () => {});
    from.on('close', () => send(undefined));
    from.on('data', (data) => {
      for (let start = 0; start < data.length; start += 1460) send(data.subarray(start, start + 1460));
    });
  }

  #deliver() {
    const now = performance.now();
    for (const { to, bytes } of this.#inFlight.filter(({ at }) => at <= now)) {
      this.delivered += bytes?.length ?? 0;
      if (bytes) to.write(bytes);
      else to.end();
    }
    this.#inFlight = this.#inFlight.filter(({ at }) => at > now);
  }
}
