import { chmodSync, existsSync, mkdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from 'node:fs';
import { request } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { selected } from '../support/agent.js';
import { amuxCommand, spawnAmux, watchText } from '../support/cli.js';
import { pairWith, rpc } from '../support/gateway.js';
import { clientsOf, prepareSite, startTurn } from '../support/server.js';

async function desk(handlers) {
  const site = await prepareSite({ auth: false, handlers });
  const run = (args, options) => amuxCommand(args, { home: site.home, cwd: site.cwd, ...options });
  async function up(args = ['--agent-cmd', site.agents.commandLine], options = {}) {
    const child = run(['up', '--port', '0', '--host', '127.0.0.1', ...args], options);
    const [stdout, stderr] = [watchText(child.stdout), watchText(child.stderr)];
    const [, url, fragment] = await stdout.until(/\n(http:\S+)\/#(\S+)\n/).catch(async () => {
      throw new Error((await child).stderr);
    });
    // The one that was started to check the agent.
    await site.agents.next();
    const stop = () => child.kill() && child;
    return { stdout, stderr, stop, link: new URLSearchParams(fragment), ...clientsOf(url) };
  }
  const folder = (name) => mkdirSync(join(site.home, name), { recursive: true }) && join(site.home, name);
  return { ...site, run, up, folder, stateDir: join(site.home, '.local/state/amux') };
}

async function phoneOn(amux, token) {
  const phone = await amux.open(token, { peer_id: 'phone' });
  await phone.join();
  return phone;
}

test('one scan gives a phone that prompts and approves, and whose conversation outlasts a restart', async () => {
  const { up, agents, stateDir, run } = await desk();
  const amux = await up();
  const { bearer } = await pairWith(amux, amux.link.get('pair'));
  const phone = await phoneOn(amux, bearer);
  const agent = await agents.next();
  const { prompt, response } = await startTurn(phone, agent);
  const answer = agent.ask('rm -r build\x1b[2J');
  expect((await phone.next('amux/agent_request_opened')).params).not.toHaveProperty('expiresAt');
  await amux.stderr.until(/Phone is paired.*Phone joined.*Waiting for approval: rm -r build/s);
  await phone.answer('yes');
  expect((await answer).result).toEqual(selected('yes'));
  agent.say('Cleaned.');
  agent.endTurn(prompt);
  await response;
  expect(amux.stderr.text).not.toContain('\x1b');
  expect(JSON.parse(readFileSync(join(stateDir, 'auth.json'), 'utf8'))).toEqual({ tokens: [] });
  expect(statSync(join(stateDir, 'control.sock')).mode & 0o777).toBe(0o600);
  await amux.stop();
  expect(existsSync(join(stateDir, 'control.sock'))).toBe(false);

  const again = await up();
  expect([...again.link]).toEqual([['room', 'default']]);
  expect((await phoneOn(again, bearer)).text).toBe('Cleaned.');
  expect((await run(['watch', '--no-follow'])).stdout).toContain('Cleaned.');
  expect((await run(['devices'])).stdout).toContain('driver, can approve');
});

test('only the control socket needs no token, and what it issues opens nothing on the network', async () => {
  const { up, run, stateDir } = await desk();
  const amux = await up();
  expect((await amux.get('/debug/sessions')).status).toBe(401);
  expect((await run(['status'])).exitCode).toBe(0);
  expect((await run(['status'], { env: { AMUX_TOKEN: 'wrong', AMUX_URL: amux.url } })).exitCode).toBe(1);

  const body = JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'connect', params: {} });
  // As `curl --http2` sends with every request.
  const headers = { Connection: 'Upgrade', Upgrade: 'h2c' };
  const options = { socketPath: join(stateDir, 'control.sock'), path: '/rpc', method: 'POST', headers };
  const { result } = await json(await new Promise((resolve) => request(options, resolve).end(body)));
  expect(result.role).toBe('admin');
  expect((await rpc(amux, 'auth.devices.list', {}, result.session_token)).status).toBe(401);

  const { token } = JSON.parse((await run(['token', 'add', 'remote', '--role', 'admin', '--json'])).stdout);
  await expect
    .poll(async () => (await rpc(amux, 'auth.devices.list', {}, token)).status, { timeout: 10_000 })
    .toBe(200);
  const joining = await rpc(amux, 'mux.join', { projects: [{ path: '/' }], options: {} }, token);
  expect(joining.error.data.reason).toBe('method_not_found');
});

test('a second `amux up` adds its directory to the running server, unless it asks for what that lacks', async () => {
  const { up, run, folder, agents } = await desk();
  const amux = await up();
  const { bearer } = await pairWith(amux, amux.link.get('pair'));
  const web = folder('web');

  for (const [args, named] of [
    [['--sandbox'], '--sandbox'],
    [['--ask', 'always'], '--ask'],
    [['gemini'], 'gemini'],
  ]) {
    expect(await run(['up', ...args], { cwd: web })).toMatchObject({
      exitCode: 2,
      stderr: expect.stringContaining(named),
    });
  }
  expect((await rpc(amux, 'projects.list', {}, bearer)).result.projects).toHaveLength(1);

  const { exitCode, stdout } = await run(['up', '--host', '127.0.0.1', '--agent-cmd', agents.commandLine], {
    cwd: web,
  });
  expect(exitCode).toBe(0);
  expect(stdout).toContain('Phone (driver)');
  const [, room] = stdout.match(/#room=(\S+)/);
  await (await amux.open(bearer, { room })).join();
  const agent = await agents.next();
  expect((await agent.next('session/new')).params.cwd).toBe(web);

  const prompting = run(['prompt', 'From the desk'], { cwd: folder('web/src') });
  agent.endTurn(await agent.next('session/prompt'));
  expect((await prompting).exitCode).toBe(0);
});

test('a guest stays in the project that the invitation was made for', async () => {
  const { up, run, folder, agents, cwd } = await desk();
  const first = await up();
  const { invitation_token } = JSON.parse((await run(['invite', 'Visitor', '--json'])).stdout);
  await first.stop();

  const web = folder('web');
  const second = await up(undefined, { cwd: web });
  const { token } = (await rpc(second, 'auth.invite.activate', { invitation_token })).result;
  await (await second.open(token)).join();
  expect((await (await agents.next()).next('session/new')).params.cwd).toBe(cwd);
  expect((await run(['invite', 'Another'])).stderr).toContain(`works in ${web}`);
});

test("started in another directory, it opens that one's conversation and keeps the first", async () => {
  const { up, folder, agents, cwd } = await desk({ 'session/prompt': () => ({ stopReason: 'end_turn' }) });
  const first = await up();
  const { bearer } = await pairWith(first, first.link.get('pair'));
  await (await phoneOn(first, bearer)).prompt('In the first');
  await agents.next();
  await first.stop();

  const web = folder('web');
  const second = await up(undefined, { cwd: web });
  await phoneOn(second, bearer);
  expect((await (await agents.next()).next('session/new')).params.cwd).toBe(web);
  expect((await rpc(second, 'rooms.list', {}, bearer)).result.rooms).toMatchObject([
    { room: second.link.get('room'), cwd: web, project: 'web' },
    { room: 'default', cwd, project: 'project', title: 'In the first' },
  ]);
});

test('an agent that is not signed in is reported before any link', async () => {
  const signedOut = (request, agent) =>
    void agent.send({ jsonrpc: '2.0', id: request.id, error: { code: -32000, message: 'Authentication required' } });
  const { run, agents } = await desk({ 'session/new': signedOut });
  const result = await run(['up', '--port', '0', '--agent-cmd', agents.commandLine]);
  expect(result).toMatchObject({ exitCode: 2, stdout: '', stderr: expect.stringContaining('Sign in') });
});

test('it finds the one agent on PATH, and does not guess between several', async () => {
  const { run, up, folder, agents } = await desk();
  const bin = folder('bin');
  const env = { PATH: bin };
  const install = (name) => {
    writeFileSync(join(bin, name), `#!/bin/sh\nexec ${agents.commandLine} "$@"\n`);
    chmodSync(join(bin, name), 0o755);
  };
  symlinkSync('/bin/sh', join(bin, 'sh'));
  expect(await run(['up'], { env })).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining('No agent was found'),
  });
  install('hermes');
  const amux = await up([], { env });
  expect(agents.all[0].process.args).toContain('acp');
  await amux.stop();
  install('gemini');
  expect(await run(['up'], { env })).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('hermes, gemini') });
  expect(await run(['up', 'claude'], { env })).toMatchObject({
    exitCode: 2,
    stderr: expect.stringContaining('not installed'),
  });
});

test('it does not join a server that has no control socket', async () => {
  const { stateDir, home } = await spawnAmux();
  const result = await amuxCommand(['up', '--state-dir', stateDir], { home });
  expect(result).toMatchObject({ exitCode: 2, stderr: expect.stringContaining('no control socket') });
});
