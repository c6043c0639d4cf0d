import { expect, test } from 'vitest';
import { bearer, startAmux, tokenOf } from '../support/server.js';

const SESSIONS = { sessions: [{ sessionId: 'stored', cwd: '/project' }] };

async function refusalOf(responding) {
  const response = await responding;
  expect(response.headers.get('content-type')).toBe('application/json');
  const { error, reason } = await response.json();
  expect(error).toEqual(expect.any(String));
  return [response.status, reason, response.headers.get('www-authenticate')];
}

test('/healthz is open to anyone', async () => {
  const response = await (await startAmux()).get('/healthz');
  expect([response.status, await response.text()]).toEqual([200, 'ok\n']);
});

test.each(['/debug/sessions', '/acp/sessions', '/metrics'])('%s is for admins alone', async (path) => {
  const amux = await startAmux({ handlers: { 'session/list': () => SESSIONS } });
  expect(await refusalOf(amux.get(path))).toEqual([401, 'auth_required', 'Bearer']);
  expect(await refusalOf(amux.get(path, 'stranger'))).toEqual([401, 'auth_failed', 'Bearer']);
  // A URL ends up in histories and proxies' logs, and only a WebSocket has no other way.
  expect(await refusalOf(amux.get(`${path}?token=${tokenOf('admin')}`))).toEqual([401, 'auth_required', 'Bearer']);
  const others = ['observer', 'driver', 'approving-driver', 'approver'];
  for (const name of others) expect(await refusalOf(amux.get(path, name))).toEqual([403, 'permission_denied', null]);
  expect((await fetch(amux.url + path, { method: 'HEAD' })).status).toBe(401);
  expect(amux.audit().flatMap(({ event, identity }) => (event === 'refused' ? identity : []))).toEqual(others);
  expect(amux.agents.all).toEqual([]);

  expect((await amux.get(path, 'admin')).status).toBe(200);
});

test('/acp/sessions returns the list of a short-lived agent', async () => {
  const amux = await startAmux({ handlers: { 'session/list': () => SESSIONS } });
  expect(await (await amux.get('/acp/sessions?cwd=/project', 'admin')).json()).toEqual(SESSIONS);
  const agent = await amux.agents.next();
  await agent.exited;
  expect(agent.received('session/list')).toMatchObject([{ params: { cwd: '/project' } }]);
  expect((await amux.debug()).rooms).toEqual([]);
  expect(await refusalOf(amux.get('/acp/sessions?agent=absent', 'admin'))).toEqual([404, 'not_found', null]);
});

test.each([
  ['fails', { handlers: { 'session/list': (request, agent) => void agent.fail(request) } }, 502],
  ['dies', { handlers: { 'session/list': (_request, agent) => void agent.kill() } }, 502],
  ['is not configured', { agentCmd: undefined }, 503],
])('/acp/sessions says so when the agent %s', async (_what, options, status) => {
  const amux = await startAmux(options);
  expect(await refusalOf(amux.get('/acp/sessions', 'admin'))).toEqual([status, 'agent_unavailable', null]);
});

test('a wrong path or method gets a JSON error', async () => {
  const amux = await startAmux();
  const post = fetch(`${amux.url}/metrics`, { method: 'POST', headers: bearer(tokenOf('admin')) });
  expect(await refusalOf(post)).toEqual([405, 'method_not_allowed', null]);
  expect(await refusalOf(amux.get('/debug/sessions/'))).toEqual([404, 'not_found', null]);
  expect(await refusalOf(amux.get('/acp', 'admin'))).toEqual([426, 'upgrade_required', null]);
});
