// Installs amux the ways that the README gives, outside the checkout, and uses what comes out.
import { cpSync, existsSync, mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
import { watchText } from '../support/cli.js';
import { scratch } from '../support/scratch.js';
import { clientsOf } from '../support/server.js';

const ROOT = join(import.meta.dirname, '../..');
// npm run passes its own settings and the checkout's node_modules/.bin on, and a user's shell has neither.
const env = {
  ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^npm_/.test(name))),
  PATH: process.env.PATH.split(':')
    .filter((folder) => !folder.includes('node_modules'))
    .join(':'),
};
const run = (cwd, command, ...args) => execa(command, args, { cwd, env, extendEnv: false });

/** A repository of the working tree's files, so that uncommitted work is tested too. */
async function freshClone() {
  const clone = join(scratch(), 'amux');
  const { stdout } = await run(ROOT, 'git', 'ls-files', '--cached', '--others', '--exclude-standard');
  for (const file of stdout.split('\n')) if (existsSync(join(ROOT, file))) cpSync(join(ROOT, file), join(clone, file));
  await run(clone, 'git', 'init', '--quiet');
  await run(clone, 'git', 'add', '.');
  await run(
    clone,
    'git',
    '-c',
    'user.name=test',
    '-c',
    'user.email=test@example.invalid',
    'commit',
    '--quiet',
    '-m',
    'test',
  );
  return clone;
}

async function pack(cwd, ...source) {
  const { stdout } = await run(cwd, 'npm', 'pack', '--silent', ...source);
  return join(cwd, stdout.trim().split('\n').at(-1));
}

async function expectWorkingAmux(tarball) {
  const prefix = scratch();
  await run(prefix, 'npm', 'install', '--global', '--prefix', prefix, '--ignore-scripts', tarball);
  const demo = execa(join(prefix, 'bin/amux'), ['demo', '--port', '0'], {
    cwd: prefix,
    env,
    extendEnv: false,
    reject: false,
  });
  onTestFinished(async () => {
    demo.kill();
    await demo;
  });
  const [, url, token] = await watchText(demo.stdout).until(/admin .* (http\S+)\/#room=default&token=(\S+)\n/);

  const page = await (await fetch(url)).text();
  const [, script] = page.match(/<script[^>]* src="([^"]+)"/);
  expect((await fetch(new URL(script, url))).headers.get('content-type')).toContain('javascript');

  const admin = await clientsOf(url).open(token, { peer_id: 'desk' });
  await admin.join();
  const response = admin.prompt();
  await admin.answer('allow');
  await admin.answer('allow');
  expect((await response).result).toEqual({ stopReason: 'end_turn' });
  expect(admin.text).toContain('Fixed');
}

test('a tarball from npm pack gives a working amux, and a startServer with types', async () => {
  const tarball = await pack(await freshClone());
  await expectWorkingAmux(tarball);

  const project = join(scratch(), 'project');
  mkdirSync(project);
  writeFileSync(join(project, 'package.json'), '{"type": "module"}');
  writeFileSync(
    join(project, 'main.ts'),
    `import { type RunningServer, startServer } from 'amux';
    // @ts-expect-error A port is a number.
    const mistyped = () => startServer({ port: 'any' });
    const server: RunningServer = await startServer({ port: 0, stateDir: 'state', logLevel: 'silent', maxRooms: 2 });
    console.log(await (await fetch(server.url + '/healthz')).text(), Object.keys(await import('amux')));
    await server.close();`,
  );
  await run(project, 'npm', 'install', tarball);
  await run(
    project,
    join(ROOT, 'node_modules/.bin/tsc'),
    '--strict',
    '--module',
    'nodenext',
    '--target',
    'es2022',
    'main.ts',
  );
  expect((await run(project, 'node', 'main.js')).stdout).toBe("ok\n [ 'startServer' ]");
}, 600_000);

test('a git URL gives a working amux', async () => {
  await expectWorkingAmux(await pack(scratch(), `git+file://${await freshClone()}`));
}, 600_000);
