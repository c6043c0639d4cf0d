import { readFileSync, statSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readApprovals } from '../../src/approvals/file.js';
import { amuxCommand } from '../support/cli.js';
import { scratch } from '../support/scratch.js';
import { prepareSite, startAmux } from '../support/server.js';
import { fileOf, modeOf, settingsOf, textOf, writeSettings } from './desk.js';

const FIXTURE = readFileSync(new URL('../fixtures/approvals/exec-approvals.v1.json', import.meta.url), 'utf8');
const { allowlist: RULES, socket: SOCKET } = JSON.parse(FIXTURE);
const withRule = (rule) => JSON.stringify({ version: 1, socket: SOCKET, allowlist: [rule] });

test('the first start creates the file, and the next leaves it alone', async () => {
  const amux = await startAmux();
  expect(settingsOf(amux)).toEqual({
    version: 1,
    socket: { path: join(amux.stateDir, 'exec-approvals.sock'), token: expect.stringMatching(/^[0-9a-f]{64}$/) },
    allowlist: [],
  });
  const { ino } = statSync(fileOf(amux));
  await amux.server.close();
  await startAmux({ site: amux.site });
  expect(statSync(fileOf(amux)).ino).toBe(ino);
});

test.each([
  ['as amux wrote it', FIXTURE],
  ['with a byte-order mark and CRLF', `\ufeff${FIXTURE.replaceAll('\n', '\r\n')}`],
  ['in UTF-16', Buffer.from(`\ufeff${FIXTURE}`, 'utf16le')],
  ['with comments and a trailing comma', FIXTURE.replace('}\n  ]', '}, // for CI\n  ]')],
  ['with spaces around the token', FIXTURE.replace(SOCKET.token, ` ${SOCKET.token} `)],
])('version 1 opens whole %s', (_form, content) => {
  const stateDir = scratch();
  writeFileSync(fileOf({ stateDir }), content);
  expect(readApprovals(fileOf({ stateDir }))).toMatchObject({
    socketPath: join(stateDir, SOCKET.path),
    token: SOCKET.token,
    rules: RULES,
  });
});

test('a missing token is generated and saved, and the rest of a hand-made file is kept', async () => {
  const site = await prepareSite();
  writeSettings(site, '{\n  // mine\n  "version": 1,\n  "agents": {},\n  "allowlist": [{ "prefix": ["ls"] }]\n}\n');
  await startAmux({ site });
  expect(textOf(site)).toContain('// mine');
  expect(readApprovals(fileOf(site))).toMatchObject({
    token: expect.stringMatching(/^[0-9a-f]{64}$/),
    rules: [{ prefix: ['ls'] }],
    unknownKeys: ['agents'],
  });
});

test('a hand-made file is closed to other users', async () => {
  const site = await prepareSite();
  writeSettings(site, FIXTURE);
  await startAmux({ site });
  expect([modeOf(statSync(fileOf(site))), textOf(site)]).toEqual(['600', FIXTURE]);
});

test.each([
  ['an empty file', '', /is empty/],
  ['a list', '[]', /is damaged/],
  ['a newer version', '{"version": 2}', /format version 2.*Upgrade/],
  ['a short token', FIXTURE.replace('eeff"', '"'), /socket\.token: must be 64 hex/],
  ['a misspelt cwd', withRule({ prefix: ['ls'], cdw: '/a' }), /allowlist\.0.*cdw/],
  ['an empty prefix', withRule({ prefix: [] }), /allowlist\.0\.prefix: must be a list of words/],
  ['a prefix as text', withRule({ prefix: 'git status' }), /must be a list of words/],
  ['a command without cwd', withRule({ command: 'ls' }), /needs either/],
  ['a command and a prefix', withRule({ command: 'ls', prefix: ['ls'], cwd: '/' }), /needs either/],
  ['a relative cwd', withRule({ prefix: ['ls'], cwd: 'src' }), /absolute path/],
])('%s stops start-up and is left as it was', async (_name, content, complaint) => {
  const site = await prepareSite();
  writeSettings(site, content);
  await expect(startAmux({ site })).rejects.toThrow(complaint);
  expect(textOf(site)).toBe(content);
});

test('a file cut short gives exit 2 and one line that names it, without the token', async () => {
  const site = await prepareSite();
  const content = FIXTURE.slice(0, FIXTURE.indexOf('eeff"'));
  writeSettings(site, content);
  const { exitCode, stderr } = await amuxCommand(['--port', '0', '--state-dir', site.stateDir]);
  expect(exitCode).toBe(2);
  expect(stderr.split('\n')).toEqual([expect.stringContaining(`amux: ${fileOf(site)} is not valid JSON`)]);
  expect(stderr).not.toContain(SOCKET.token.slice(0, 12));
  expect(textOf(site)).toBe(content);
});
