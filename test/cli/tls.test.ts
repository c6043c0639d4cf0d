import { copyFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { spawnAmux } from '../support/cli.js';
import { scratch } from '../support/scratch.js';
import { Editor, playTurn, runAs } from './support.js';

async function makeCertificate(name) {
  const directory = scratch();
  const [cert, key] = [join(directory, 'cert.pem'), join(directory, 'key.pem')];
  const subject = ['-subj', `/CN=${name}`, '-addext', 'subjectAltName=IP:127.0.0.1'];
  await execa`openssl req -x509 -newkey rsa:2048 -nodes -days 1 ${subject} -keyout ${key} -out ${cert}`;
  return { cert, key, trusted: { env: { NODE_EXTRA_CA_CERTS: cert } } };
}

async function serveWith(certificate) {
  const directory = scratch();
  const [cert, key] = [join(directory, 'cert.pem'), join(directory, 'key.pem')];
  const install = (pair) => {
    copyFileSync(pair.cert, cert);
    copyFileSync(pair.key, key);
  };
  install(certificate);
  return { ...(await spawnAmux({ args: ['--tls-cert', cert, '--tls-key', key] })), cert, install };
}

test('commands work over wss:// once the certificate is trusted, and say what to do until then', async () => {
  const certificate = await makeCertificate('only');
  const amux = await serveWith(certificate);
  const failures = [
    runAs('driver', amux, ['prompt', 'hi']),
    runAs('admin', { url: amux.url.replace('s:', ':') }, ['status']),
  ];
  expect(await Promise.all(failures.map(({ child }) => child))).toMatchObject([
    { exitCode: 1, stderr: expect.stringContaining('NODE_EXTRA_CA_CERTS') },
    { exitCode: 1, stderr: expect.stringContaining('use https://') },
  ]);
  expect(amux.agents.all).toEqual([]);

  const { child } = runAs('driver', { url: `${amux.wsUrl}/acp` }, ['prompt', 'hi'], certificate.trusted);
  const agent = await amux.agents.next();
  const prompt = await agent.next('session/prompt');
  agent.say('over TLS');
  agent.endTurn(prompt);
  expect(amux.wsUrl).toMatch(/^wss:/);
  expect(await child).toMatchObject({ exitCode: 0, stdout: 'over TLS' });
});

test('SIGHUP serves a renewed certificate without dropping anyone, and ignores a broken one', async () => {
  const [old, renewed] = await Promise.all([makeCertificate('old'), makeCertificate('renewed')]);
  const amux = await serveWith(old);
  const editor = await new Editor('driver', amux, [], old.trusted).join();
  const exitCodes = () =>
    Promise.all(
      [old, renewed].map(async ({ trusted }) => (await runAs('admin', amux, ['status'], trusted).child).exitCode),
    );

  writeFileSync(amux.cert, 'half written');
  amux.child.kill('SIGHUP');
  await amux.stderr.until(/last good certificate/);
  expect(await exitCodes()).toEqual([0, 1]);

  amux.install(renewed);
  amux.child.kill('SIGHUP');
  await amux.stderr.until(/certificate reloaded/);
  expect(await exitCodes()).toEqual([1, 0]);
  expect((await playTurn(editor, await amux.agents.next(), 'hi', 'still here')).result.stopReason).toBe('end_turn');
  expect(editor.stderr.text).toBe('');
});
