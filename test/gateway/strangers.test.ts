// The limits on sockets that have not authenticated.
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
import {
  advanceClock,
  asAdmin,
  connected,
  connectParams,
  newKey,
  openGateway,
  pairDevice,
  verdictOf,
} from '../support/gateway.js';
import { scratch } from '../support/scratch.js';
import { clientsOf, startAmux, tokenOf } from '../support/server.js';

// The tests move the clock, so that real time on a loaded machine decides nothing.
const PATIENT = { authTimeoutSeconds: 200 };
const GRACE_MS = 40_000;
const TIMEOUT_MS = 200_000;

/** Resolves once connected. `heard` is all that the server says before it closes. */
async function rawSocket(amux, greeting = '') {
  const socket = connect(amux.server.port, '127.0.0.1');
  onTestFinished(() => socket.destroy());
  await once(socket, 'connect');
  socket.write(greeting);
  return { socket, heard: text(socket).catch(String) };
}

async function several(count, open) {
  const opened = [];
  while (opened.length < count) opened.push(await open());
  return opened;
}

test('a silent socket, half a request, a stalled POST and an idle /gateway each end at the timeout', async () => {
  const amux = await startAmux(PATIENT);
  const raws = [
    await rawSocket(amux),
    await rawSocket(amux, 'GET /acp HTTP/1.1\r\nHo'),
    await rawSocket(amux, 'POST /rpc HTTP/1.1\r\nHost: localhost\r\nContent-Length: 50\r\n\r\n{'),
  ];
  const idle = await openGateway(amux);
  const known = [await connected(amux, tokenOf('driver')), await amux.connect('observer')];
  advanceClock(TIMEOUT_MS);
  expect(await idle.closed).toMatchObject({ code: 4401, reason: expect.stringContaining('--auth-timeout-seconds') });
  for (const { heard } of raws) expect(await heard).toMatch(/^HTTP\/1.1 408 .*--auth-timeout-seconds/s);
  expect(await raws[2].heard).toContain('"jsonrpc":"2.0"');
  for (const client of known) await client.sync();
});

test.each([
  ['maxUnauthenticatedPerAddress', '--max-unauthenticated-per-address'],
  ['maxUnauthenticated', '(--max-unauthenticated)'],
])('strangers past %s are refused by name, and keep no valid token out', async (limit, flag) => {
  const amux = await startAmux({ ...PATIENT, [limit]: 3 });
  const seated = await several(3, () => openGateway(amux));
  const [raw, extra] = [await rawSocket(amux), await openGateway(amux)];
  const known = [await amux.connect('observer'), await connected(amux, (await pairDevice(amux)).bearer)];
  expect((await amux.get('/healthz')).status).toBe(200);

  advanceClock(GRACE_MS);
  expect(await extra.closed).toMatchObject({ code: 1013, reason: expect.stringContaining(flag) });
  expect(await raw.heard).toMatch(/^HTTP\/1.1 503 /);
  expect(await raw.heard).toContain(flag);
  expect(amux.audit().filter(({ reason }) => reason === 'close_1013')).toHaveLength(2);
  for (const client of known) await client.sync();
  for (const client of seated)
    expect(verdictOf(await client.request('connect', connectParams(tokenOf('driver'))))).toBe('ok');
});

test('under TLS a socket with no handshake ends at the timeout, and an authenticated one does not', async () => {
  const directory = scratch();
  const [tlsCert, tlsKey] = [join(directory, 'cert.pem'), join(directory, 'key.pem')];
  const subject = ['-subj', '/CN=amux', '-addext', 'subjectAltName=IP:127.0.0.1'];
  await execa`openssl req -x509 -newkey ed25519 -nodes -days 1 ${subject} -keyout ${tlsKey} -out ${tlsCert}`;
  const amux = await startAmux({ ...PATIENT, tlsCert, tlsKey });
  const trust = { ca: readFileSync(tlsCert) };
  const [raw, idle] = [await rawSocket(amux), await openGateway(amux, {}, trust)];
  const known = await clientsOf(amux.url, trust).connect('observer');
  advanceClock(TIMEOUT_MS);
  expect([await raw.heard, (await idle.closed).code]).toEqual(['', 4401]);
  await known.sync();
  expect(amux.audit().filter(({ event }) => event === 'refused')).toHaveLength(2);
});

test('a place that is given up goes to a socket that was waiting for one', async () => {
  const amux = await startAmux({ ...PATIENT, maxUnauthenticatedPerAddress: 1 });
  const [first, second, third] = await several(3, () => openGateway(amux));
  await first.call('connect', connectParams(tokenOf('driver')));
  advanceClock(GRACE_MS);
  expect((await third.closed).code).toBe(1013);
  expect(verdictOf(await second.request('connect', connectParams(tokenOf('driver'))))).toBe('ok');
});

test('a socket with a pending pairing stays until the pairing expires', async () => {
  const amux = await startAmux(PATIENT);
  const [phone, forgotten, idle] = await several(3, () => openGateway(amux));
  const key = newKey();
  const pairing = await phone.call('auth.pairing.request', key.request);
  await forgotten.call('auth.pairing.request', newKey().request);
  advanceClock(TIMEOUT_MS);
  await idle.closed;
  await asAdmin(amux, 'auth.pairing.approve', { pairing_id: pairing.pairing_id, role: 'driver' });
  const { device_token, signature } = await phone.call('auth.pairing.complete', key.prove(pairing));
  advanceClock(100_000);
  expect((await forgotten.closed).code).toBe(4401);
  expect((await phone.call('connect', connectParams(`${device_token}.${signature}`))).role).toBe('driver');
});

test('a stranger who floods /gateway is closed', async () => {
  const client = await openGateway(await startAmux({ maxMessageBurst: 5, maxMessagesPerSecond: 1 }));
  client.send(Array(50).fill('{"jsonrpc":"2.0","id":1,"method":"auth.pairing.request"}').join('\n'));
  expect((await client.closed).code).toBe(1013);
  expect(verdictOf(client.messages.at(-1))).toBe('rate_limited');
});

test('a burst of 1,000 valid connections gets in from an address whose places are all taken', async () => {
  const amux = await startAmux({ authTimeoutSeconds: 30 });
  await several(16, () => rawSocket(amux));
  const clients = await Promise.all(
    Array.from({ length: 1000 }, (_none, index) =>
      index % 2 ? connected(amux, tokenOf('observer')) : amux.connectStock('observer'),
    ),
  );
  await Promise.all(clients.map((client) => client.sync()));
  expect(amux.audit().filter(({ event }) => event === 'connected')).toHaveLength(1000);
}, 60_000);
