// Starts a fresh server on loopback for each measurement, and runs the load client against it.
import { execFile, spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { personOf } from './client/crowd.mjs';

const START_TIMEOUT_MS = 20_000;
const CLIENT_TIMEOUT_MS = 90_000;
const NODE = process.execPath;
const AGENT = [NODE, 'agent.mjs'];

/** A server is a function from its port and its directory to its command, which runs in bench/. */
export const plainRelay = (port) => [NODE, 'baselines/plain.mjs', port, ...AGENT];
export const limit = (port) => [NODE, 'baselines/limit.mjs', port, ...AGENT];
export const acpMux = (path) => (port) => [path, '--port', port, '--agent-cmd', AGENT.join(' ')];
export const amux = (port, directory) => [
  ...[NODE, '../bin/amux.js', '--port', port, '--agent-cmd', AGENT.map((word) => `'${word}'`).join(' ')],
  ...['--auth-file', join(directory, 'auth.json'), '--state-dir', join(directory, 'state')],
];
export const amuxWithStore = (port, directory) => [...amux(port, directory), '--replay-store', join(directory, 'log')];

export const playing = (recording, server) => (port, directory) => [
  'env',
  `BENCH_RECORDING=${recording}`,
  ...server(port, directory),
];

/** `crowd` is how many more observers get a token of their own. */
export function measure(server, scenario, options, { crowd } = {}) {
  return withServer(
    server,
    async (running) => {
      const args = [
        join(import.meta.dirname, 'client/main.mjs'),
        JSON.stringify({ scenario, server: running, options }),
      ];
      const { stdout } = await promisify(execFile)(NODE, args, { timeout: CLIENT_TIMEOUT_MS }).catch((error) => {
        const cause = error.killed ? `it took over ${CLIENT_TIMEOUT_MS / 1000} s` : error.stderr;
        throw new Error(`The load client failed in ${scenario} ${JSON.stringify(options)}: ${cause}`);
      });
      return JSON.parse(stdout);
    },
    { crowd },
  );
}

export async function withServer(server, use, { crowd = 0 } = {}) {
  const directory = mkdtempSync(join(tmpdir(), 'amux-bench-'));
  const tokens = writeTokens(join(directory, 'auth.json'), crowd);
  const port = await freePort();
  const [command, ...args] = server(String(port), directory);
  const start = performance.now();
  const child = spawn(command, args, { cwd: import.meta.dirname, env: { PATH: process.env.PATH, HOME: directory } });
  const closed = new Promise((resolve) => child.on('exit', resolve).on('error', resolve));
  try {
    await listening(child);
    const stop = () => child.kill('SIGTERM') && closed;
    return await use({ pid: child.pid, port, tokens, stop, startMilliseconds: performance.now() - start });
  } finally {
    // The agent ends when its pipes close.
    child.kill('SIGKILL');
    await closed;
    rmSync(directory, { recursive: true, force: true });
  }
}

function writeTokens(path, crowd) {
  const tokens = Object.fromEntries(
    ['admin', 'driver', 'observer'].map((role) => [role, randomBytes(24).toString('hex')]),
  );
  const entries = Object.entries(tokens).map(([role, token]) => ({ name: role, role, token }));
  for (let number = 0; number < crowd; number++) entries.push({ ...personOf(tokens, number), role: 'observer' });
  writeFileSync(path, JSON.stringify({ tokens: entries }), { mode: 0o600 });
  return tokens;
}

async function freePort() {
  const probe = createServer().listen(0, '127.0.0.1');
  await once(probe, 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  return port;
}

function listening(child) {
  return new Promise((resolve, reject) => {
    let output = '';
    const fail = () => reject(new Error(`${child.spawnargs.join(' ')} did not start listening:\n${output}`));
    const read = (chunk) => {
      output = (output + chunk).slice(-4096);
      if (output.includes('listening')) resolve();
    };
    child.stdout.on('data', read);
    child.stderr.on('data', read);
    child.on('error', reject).on('close', fail);
    setTimeout(fail, START_TIMEOUT_MS).unref();
  });
}
