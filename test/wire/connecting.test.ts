import { expect, test } from 'vitest';
import { caughtUp, failure, outlineOf, paramsOf } from '../support/conversation.js';
import { joined, startAmux, tokenOf } from '../support/server.js';

const request = (id, method = 'session/list') => ({ jsonrpc: '2.0', id, method, params: {} });

test('the room is named by room, session or mux, and is "default" without one', async () => {
  const amux = await startAmux();
  const longest = 'A-z_9'.padEnd(128, 'x');
  for (const [query, roomId] of [
    [{}, 'default'],
    [{ room: longest }, longest],
    [{ session: 'two' }, 'two'],
    [{ mux: 'three' }, 'three'],
  ]) {
    const client = await amux.connect('observer', query);
    expect((await client.next('amux/session_context')).params.roomId).toBe(roomId);
  }
});

test('a bad query is closed with 4400, names the field, and opens no room', async () => {
  const amux = await startAmux();
  for (const [query, problem] of [
    ['room=', 'room must be'],
    ['room=a/b', 'room must be'],
    ['room=a%0A', 'room must be'],
    [`room=${'x'.repeat(129)}`, 'room must be'],
    ['room=a&session=a', 'the room once'],
    ['mux=a&mux=b', 'the room once'],
    ['peer_id=mux:timeout', 'peer_id must not hold ":"'],
    ['peer_id=', 'peer_id must not be empty'],
    ['peer_name=%1B[2J', 'peer_name holds a control character'],
    ['dialect=mcp', 'dialect must be amux or acp'],
    ['replay=all', 'replay must be skip'],
    ['since=-1', 'since must be'],
    ['since=1.5', 'since must be'],
  ]) {
    const client = await amux.open(tokenOf('admin'), query);
    expect(await client.closed, query).toEqual({ code: 4400, reason: expect.stringContaining(problem) });
  }
  expect(await amux.debug()).toEqual({ rooms: [], roomCount: 0, dormantRooms: [] });
});

test('peer_id selects the amux dialect, dialect overrides it, and a missing peer id is minted', async () => {
  const amux = await startAmux();
  const greeted = [];
  for (const query of [{ peer_id: 'a' }, {}, { peer_id: 'b', dialect: 'acp' }, { dialect: 'amux' }]) {
    const client = await amux.open(tokenOf('observer'), query);
    await client.sync();
    greeted.push(client.received('amux/session_context').length);
  }
  expect(greeted).toEqual([1, 0, 0, 1]);
  const [{ subscribers }] = (await amux.debug()).rooms;
  expect(subscribers.map(({ dialect }) => dialect)).toEqual(['amux', 'acp', 'acp', 'amux']);
  expect(new Set(subscribers.map(({ peerId }) => peerId)).size).toBe(4);
});

test('without tokens a peer id stays with its first claimant until that one leaves', async () => {
  const amux = await startAmux({ auth: false });
  const witness = await amux.open(undefined, { peer_id: 'witness' });
  const first = await amux.open(undefined, { peer_id: 'desk' });
  const second = await amux.open(undefined, { peer_id: 'desk' });
  expect(await second.closed).toEqual({ code: 4409, reason: expect.stringContaining('in use') });
  await first.sync();
  await first.close();
  await witness.next('amux/peer_left');
  const third = await amux.open(undefined, { peer_id: 'desk' });
  expect((await third.next('amux/session_context')).params.peerId).toBe('desk');
});

test('a credential replaces its own older connection, and the room sees it leave and come back', async () => {
  const amux = await startAmux();
  const witness = await caughtUp(amux, 'approver');
  const older = await caughtUp(amux, 'observer', { peer_id: 'phone' });
  const newer = await caughtUp(amux, 'observer', { peer_id: 'phone' });
  expect(await older.closed).toEqual({ code: 4409, reason: expect.stringContaining('Replaced') });
  await witness.sync();
  expect(outlineOf(witness.messages).slice(2, -1)).toEqual(['peer_joined', 'peer_left', 'peer_joined']);
  expect(paramsOf(newer, 'amux/session_context')[0].peers.map(({ peerId }) => peerId)).toEqual(['approver', 'phone']);
});

test("nobody may claim another credential's name, or an id that it holds or has used in the room", async () => {
  const amux = await startAmux();
  const holder = await caughtUp(amux, 'approver', { peer_id: 'held' });
  await (await caughtUp(amux, 'approver', { peer_id: 'used' })).close();
  await holder.next('amux/peer_left');
  for (const peer_id of ['admin', 'held', 'used']) {
    expect((await (await amux.connect('observer', { peer_id })).closed).code, peer_id).toBe(4409);
  }
  await holder.sync();
  const elsewhere = await caughtUp(amux, 'observer', { peer_id: 'used', room: 'other' });
  expect(paramsOf(elsewhere, 'amux/session_context')).toMatchObject([{ peerId: 'used' }]);
});

test('frames may be text or binary, and hold one message, several, or a pretty-printed one', async () => {
  const amux = await startAmux();
  const client = await amux.connectStock('observer');
  const kinds = [];
  client.socket.on('message', (_data, isBinary) => kinds.push(isBinary));
  const lines = (...ids) => ids.map((id) => `${JSON.stringify(request(id))}\r\n`).join('\n');
  client.send(lines('a'));
  client.send(lines('b', 'c'));
  client.socket.send(Buffer.from(lines('d', 'e')));
  client.send(`${JSON.stringify(request('f'), null, 2)}\n`);
  client.send(' \n');
  await client.sync();
  expect(client.messages.map(({ id }) => id)).toEqual(['a', 'b', 'c', 'd', 'e', 'f', 1]);
  expect(client.messages.filter(({ error }) => error)).toEqual([]);
  expect(kinds).toEqual(Array(7).fill(false));
});

test('bad JSON gets -32700, and its neighbours in the frame are still served', async () => {
  const amux = await startAmux();
  const client = await amux.connectStock('observer');
  client.send(`${JSON.stringify(request('a'))}\n{"jsonrpc":\n${JSON.stringify(request('b'))}`);
  client.socket.send(Buffer.from([0x22, 0xff, 0x22]));
  await client.sync();
  const unparsable = { id: null, ...failure(-32700, 'parse_error') };
  expect(client.messages).toMatchObject([{ id: 'a', result: {} }, unparsable, { id: 'b' }, unparsable, { id: 1 }]);
});

test('$/ping never reaches the agent, and is answered only when it has an id', async () => {
  const amux = await startAmux();
  const admin = await joined(amux, 'admin');
  const agent = await amux.agents.next();
  const before = admin.messages.length;
  admin.notify('$/ping');
  await admin.request('$/ping', {}, 'ping');
  await agent.sync();
  expect(admin.messages.slice(before)).toEqual([{ jsonrpc: '2.0', id: 'ping', result: {} }]);
  expect(agent.received('$/ping')).toEqual([]);
});

test('a server without an agent closes with 1011, and one that shuts down with 1001, each with a reason', async () => {
  const amux = await startAmux({ agentCmd: undefined });
  const refused = await amux.connect('admin');
  expect(await refused.closed).toEqual({ code: 1011, reason: expect.stringContaining('--agent-cmd') });
  const other = await startAmux();
  const client = await caughtUp(other, 'observer');
  await other.server.close();
  expect(await client.closed).toEqual({ code: 1001, reason: expect.stringMatching(/\w+ \w+/) });
});
