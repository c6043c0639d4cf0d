import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { newToken, sha256Hex } from '../../src/credentials/secrets.js';
import { spawnAmux } from '../support/cli.js';
import { ENTRIES, joined, startAmux, startTurn, tokenOf } from '../support/server.js';

const read = (name) => readFileSync(join(import.meta.dirname, '../..', name), 'utf8');

const MADE = newToken();
const HASHED = [
  { name: 'made', role: 'observer', token_sha256: sha256Hex(MADE) },
  { name: 'hashed', role: 'observer', token_sha256: sha256Hex(tokenOf('hashed')) },
];
const ANY_SECRET = new RegExp(['test-token-of', MADE, ...HASHED.map(({ token_sha256 }) => token_sha256)].join('|'));

const spawnTracing = (env) =>
  spawnAmux({ auth: { tokens: [...ENTRIES, ...HASHED] }, args: ['--log-level', 'trace'], env });

/** Everything that the server shows or writes about itself. Ends the server. */
async function reportsOf(amux) {
  const debug = JSON.stringify(await amux.debug());
  const metrics = await (await amux.get('/metrics', 'admin')).text();
  amux.child.kill();
  const { stdout, stderr: log } = await amux.child;
  return { debug, metrics, stdout, log, audit: JSON.stringify(amux.audit()) };
}

test('no token, right or wrong, however presented, is logged, reported or sent to anyone', async () => {
  const amux = await spawnTracing();
  const admin = await joined(amux, 'admin');
  const agent = await amux.agents.next();
  const told = [];
  for (const token of [tokenOf('driver'), tokenOf('hashed'), MADE, tokenOf('stranger')]) {
    const attempts = await Promise.allSettled([
      amux.open(token),
      amux.open(undefined, {}, { protocols: ['acp.v1', `bearer.${token}`] }),
      amux.open(undefined, { token, dialect: 'amux' }),
      amux.open(undefined, { token, room: 'not a room' }),
    ]);
    for (const { value: client, reason } of attempts) {
      if (client) await Promise.race([client.request('session/set_mode'), client.closed]);
      told.push(client?.frames ?? reason);
    }
    told.push(await (await amux.get(`/nowhere?token=${token}`)).text());
  }
  amux.writeAuth({ tokens: [...ENTRIES.slice(0, -1), ...HASHED] });
  await amux.stderr.until(/auth file reloaded/);
  await admin.sync();

  const reports = await reportsOf(amux);
  for (const name of ['debug', 'log', 'audit']) expect(reports[name]).toContain('"identity":"hashed"');
  expect(JSON.stringify([reports, told, admin.frames, agent.messages, agent.process])).not.toMatch(ANY_SECRET);
});

test('a token that an agent or a peer repeats is masked in the log, the audit log and /debug/sessions', async () => {
  const amux = await spawnTracing();
  const driver = await joined(amux, 'driver');
  const agent = await amux.agents.next();
  await amux.connect('hashed', { peer_name: tokenOf('hashed') });
  await startTurn(driver, agent);
  agent.socket.write(`read the file: ${tokenOf('approver')} ${MADE}\n`);
  void agent.ask(`echo ${tokenOf('approver')} ${MADE}`);
  await driver.next('amux/agent_request_opened');

  const reports = await reportsOf(amux);
  expect(reports.log).toContain('read the file: [redacted] [redacted]');
  for (const name of ['debug', 'audit']) expect(reports[name]).toContain('echo [redacted] [redacted]');
  expect(JSON.stringify(reports)).not.toMatch(ANY_SECRET);
});

test("the agent's environment holds no token, under any name", async () => {
  const amux = await spawnTracing({
    AMUX_TOKEN: 'for-another-server',
    IPC_SHARED_SECRET: 'shared-between-instances',
    PLAIN: `Bearer ${tokenOf('admin')}`,
    HASHED: tokenOf('hashed'),
    LINK: `/#token=${MADE}`,
    VENDOR_API_KEY: 'the-agent-needs-this',
  });
  await joined(amux, 'driver');
  const { env } = (await amux.agents.next()).process;
  expect(env.VENDOR_API_KEY).toBe('the-agent-needs-this');
  expect(JSON.stringify(env)).not.toMatch(ANY_SECRET);
  expect(JSON.stringify(env)).not.toMatch(/for-another-server|shared-between-instances/);
});

test('a gateway request that an admin sends to /acp by mistake does not carry its token to the agent', async () => {
  const amux = await startAmux();
  const admin = await joined(amux, 'admin');
  const agent = await amux.agents.next();
  for (const method of ['connect', 'auth.rotate']) {
    const { error } = await admin.request(method, { auth: { token: tokenOf('admin') } });
    expect(error).toMatchObject({ code: -32601, message: expect.stringContaining('/gateway') });
  }
  await agent.sync();
  expect(JSON.stringify(agent.messages)).not.toMatch(ANY_SECRET);
});

test('auth.example.json and the README hold placeholders only', () => {
  const { tokens } = JSON.parse(read('auth.example.json'));
  expect(new Set(tokens.map(({ token }) => token))).toEqual(new Set(['REPLACE_WITH_RANDOM_TOKEN']));
  for (const text of [read('README.md'), read('auth.example.json')]) {
    expect(text).not.toMatch(/amux_[\w-]{43}|[0-9a-f]{64}/);
    expect(text).not.toMatch(/"token": *"(?!REPLACE_WITH_RANDOM_TOKEN")/);
  }
});
