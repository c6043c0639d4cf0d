import { expect, test } from 'vitest';
import { allowInstances, isAccepted, openGateway, register, registration, rpc, verdictOf } from '../support/gateway.js';
import { joined, startAmux } from '../support/server.js';

test.each([undefined, '', 'undefined'])(
  'instances are off without IPC_SHARED_SECRET, even for a proof of %j',
  async (secret) => {
    const { error } = await rpc(await startAmux(), 'auth.register', registration('builder', secret));
    expect(error).toMatchObject({ code: -32001, message: expect.stringContaining('IPC_SHARED_SECRET') });
  },
);

test("an instance is an observer unless the auth file says otherwise, and needs its own id's proof", async () => {
  allowInstances();
  const amux = await startAmux();
  const client = await openGateway(amux);
  const session = await client.call('auth.register', { ...registration('builder'), role: 'admin' });
  expect(session).toEqual({ session_token: expect.any(String), role: 'observer', expires_at: expect.any(Number) });
  for (const [params, verdict] of [
    [registration('builder', 'guess'), 'auth_failed'],
    [{ ...registration('tester'), instance_id: 'builder' }, 'auth_failed'],
    ...['', 'a:b', 'x'.repeat(33)].map((id) => [registration(id), 'invalid_params']),
  ])
    expect(verdictOf(await rpc(amux, 'auth.register', params))).toBe(verdict);
  expect(await isAccepted(amux, session.session_token)).toBe(true);
  expect(await isAccepted(amux, registration('builder').auth_token)).toBe(false);
});

test.each([{ Origin: 'http://127.0.0.1' }, { Forwarded: 'for=127.0.0.1' }, { 'X-Forwarded-For': '127.0.0.1' }])(
  'the proof is refused with %j',
  async (headers) => {
    allowInstances();
    const amux = await startAmux();
    const client = await openGateway(amux, {}, { headers });
    expect(verdictOf(await client.request('auth.register', registration('builder')))).toBe('auth_failed');
    expect(verdictOf(await rpc(amux, 'auth.register', registration('builder'), undefined, headers))).toBe(
      'auth_failed',
    );
  },
);

test('all instances share one quota of connections and of rooms', async () => {
  allowInstances();
  const amux = await startAmux({ maxConnections: 4, maxRooms: 2 });
  const open = async (id, room) => amux.open((await register(amux, id)).session_token, { room });
  await (await open('first', 'a')).sync();
  expect(await (await open('second', 'b')).closed).toMatchObject({
    code: 1013,
    reason: expect.stringContaining('--max-rooms'),
  });
  await (await open('third', 'a')).sync();
  expect((await (await open('fourth', 'a')).closed).reason).toContain('--max-connections');
  await (await amux.connect('observer', { room: 'b' })).sync();
});

test('a message names its real sender, reaches one peer or all, and never the agent or the history', async () => {
  allowInstances();
  const amux = await startAmux();
  const [driver, observer] = [await joined(amux, 'driver'), await amux.connect('observer')];
  const agent = await amux.agents.next();
  const builder = await amux.open((await register(amux, 'builder')).session_token, { peer_id: 'ci' });
  const forged = { from: 'driver', identity: 'admin', roomId: 'elsewhere' };
  expect(await builder.call('amux/send_message', { ...forged, to: 'driver', text: 'psst' })).toEqual({ delivered: 1 });
  expect(await builder.call('amux/send_message', { ...forged, text: 'green' })).toEqual({ delivered: 2 });
  expect(await builder.call('amux/send_message', { to: 'nobody', text: 'lost' })).toEqual({ delivered: 0 });

  const late = await amux.connect('approver');
  await Promise.all([driver, observer, late, agent].map((peer) => peer.sync()));
  const message = (text) => ({ roomId: 'default', from: 'ci', identity: 'instance:builder', text });
  const messagesOf = (client) => client.received('amux/message').map(({ params }) => params);
  expect([driver, observer, late].map(messagesOf)).toEqual([
    [message('psst'), message('green')],
    [message('green')],
    [],
  ]);
  expect(JSON.stringify([agent.messages, late.messages])).not.toMatch(/psst|green/);
});
