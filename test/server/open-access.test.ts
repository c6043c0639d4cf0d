// A server without an auth file. Every request goes to its loopback address, whatever name the headers give.
import { once } from 'node:events';
import { get } from 'node:http';
import { expect, test } from 'vitest';
import { startAmux, startTurn } from '../support/server.js';

/** The status of an upgrade and of a plain request, which must agree: 200 stands for both being served. */
async function statusFor(amux, headers) {
  const upgrade = await amux.open(undefined, {}, { headers }).then(
    () => 200,
    ({ status }) => status,
  );
  const [response] = await once(get(`${amux.url}/debug/sessions`, { headers, agent: false }), 'response');
  expect(response.resume().statusCode).toBe(upgrade);
  return upgrade;
}

async function expectStatus(amux, status, name, values) {
  for (const value of values) expect(await statusFor(amux, { [name]: value }), `${name}: ${value}`).toBe(status);
}

test.each([
  ['no auth file', false],
  ['require_auth off', { gateway: { require_auth: false } }],
])('with %s everyone is admin, and role= is only shown', async (_mode, auth) => {
  const amux = await startAmux({ auth, handlers: { 'session/set_mode': () => ({}) } });
  const client = await amux.open(undefined, { peer_id: 'tv', role: 'observer' });
  await client.join();
  const agent = await amux.agents.next();
  await client.call('session/set_mode', { sessionId: client.sessionId, modeId: 'auto' });
  await startTurn(client, agent, '/reset');
  expect(agent.received('session/set_mode')).toHaveLength(1);
  expect((await client.next('amux/turn_started')).params).toMatchObject({ role: 'observer', identity: 'anonymous' });
  expect(await statusFor(amux, { Origin: 'https://app.example' })).toBe(403);
});

test.each([
  [{ auth: false, host: '0.0.0.0' }, '--host 0.0.0.0'],
  [{ auth: false, host: '::' }, '--host ::'],
  [{ auth: false, publicUrl: 'https://desk.example' }, '--public-url'],
  [{ auth: { gateway: { require_auth: false } }, host: '0.0.0.0' }, '--host 0.0.0.0'],
])('start-up refuses %j', async (options, flag) => {
  await expect(startAmux(options)).rejects.toMatchObject({
    name: 'ConfigError',
    message: expect.stringMatching(`${flag} would give a shell.*amux init.*--insecure-no-auth`),
  });
});

test('foreign hosts, foreign origins and proxies get 403, and start no agent', async () => {
  const amux = await startAmux({ auth: false });
  const { port } = amux.server;
  await expectStatus(amux, 403, 'Host', [
    `evil.example:${port}`,
    'localhost.evil.example',
    '127.0.0.1.evil.example',
    'evil.example@localhost',
    'notlocalhost',
  ]);
  await expectStatus(amux, 403, 'Origin', [
    'https://evil.example',
    `http://localhost.evil.example:${port}`,
    `http://127.0.0.1:${port + 1}`,
    `https://127.0.0.1:${port}`,
    `http://127.0.0.1:${port}@evil.example`,
    'null',
    'file://',
  ]);
  await expectStatus(amux, 403, 'Forwarded', ['for=192.0.2.1']);
  await expectStatus(amux, 403, 'X-Forwarded-For', ['192.0.2.1', '127.0.0.1']);
  expect((await amux.debug()).rooms).toEqual([]);
  expect(amux.audit().at(-1)).toMatchObject({ event: 'refused', detail: expect.stringMatching(/Proxied/) });
});

test("another site's page cannot load an admin route by leaving out its origin", async () => {
  const amux = await startAmux({ auth: false, allowOrigin: ['https://app.example'] });
  const from = async (site, path, more) =>
    (await fetch(amux.url + path, { headers: { 'Sec-Fetch-Site': site, ...more } })).status;
  for (const site of ['cross-site', 'same-site']) expect(await from(site, '/acp/sessions')).toBe(403);
  expect(amux.agents.all).toEqual([]);
  for (const site of ['none', 'same-origin']) expect(await from(site, '/debug/sessions')).toBe(200);
  expect(await from('cross-site', '/debug/sessions', { Origin: 'https://app.example' })).toBe(200);
});

test('loopback names and its own origin are served', async () => {
  const amux = await startAmux({ auth: false });
  const { port } = amux.server;
  await expectStatus(amux, 200, 'Host', [`localhost:${port}`, 'LOCALHOST', `[::1]:${port}`, '127.0.0.1']);
  await expectStatus(amux, 200, 'Origin', [amux.url]);
});

test('--allow-host and --allow-origin add exactly what they name', async () => {
  const allowOrigin = ['https://App.example:443/', 'tauri://localhost'];
  const amux = await startAmux({ auth: false, allowHost: ['Desk.example'], allowOrigin });
  await expectStatus(amux, 200, 'Host', ['desk.example:8765']);
  await expectStatus(amux, 403, 'Host', ['sub.desk.example', 'desk.example.evil.example', 'app.example']);
  await expectStatus(amux, 200, 'Origin', ['https://app.example', 'tauri://localhost']);
  await expectStatus(amux, 403, 'Origin', [
    'http://app.example',
    'https://app.example:8443',
    'https://app.example.evil.example',
    'other://localhost',
    'null',
  ]);
});

test('--insecure-no-auth allows a proxy and its public URL, and still no foreign page', async () => {
  const amux = await startAmux({ auth: false, insecureNoAuth: true, publicUrl: 'https://desk.example' });
  const proxied = { Host: 'desk.example', Origin: 'https://desk.example', 'X-Forwarded-For': '192.0.2.1' };
  expect(await statusFor(amux, proxied)).toBe(200);
  expect(await statusFor(amux, { ...proxied, Origin: 'https://evil.example' })).toBe(403);
  expect(await statusFor(amux, { ...proxied, Host: 'evil.example' })).toBe(403);
});
