// The amux under soak, on loopback in a throwaway directory, and what Linux can tell of it.
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { WebSocket } from 'ws';

const MIB = 1024 * 1024;
// Small enough that each is reached many times in a run.
const LIMITS = {
  '--max-replay-bytes': 16 * MIB,
  '--max-backlog-bytes': MIB,
  '--session-ttl-seconds': 1,
  '--ping-interval-seconds': 5,
  '--stall-timeout-seconds': 10,
};

export async function startSoakServer() {
  const home = mkdtempSync(join(tmpdir(), 'amux-soak-'));
  const tokens = ['admin', 'driver', 'observer'].map((role) => ({ name: role, role, token: randomUUID() }));
  tokens[1].can_approve = true;
  writeFileSync(join(home, 'auth.json'), JSON.stringify({ tokens }), { mode: 0o600 });
  const flags = {
    ...LIMITS,
    '--port': 0,
    '--auth-file': 'auth.json',
    '--state-dir': 'state',
    '--replay-store': 'replay',
    '--log-level': 'error',
    '--agent-cmd': `'${process.execPath}' '${join(import.meta.dirname, 'soak-agent.mjs')}'`,
  };
  const runId = randomUUID();
  const { PATH, NODE_OPTIONS } = process.env;
  const child = spawn(
    process.execPath,
    [join(import.meta.dirname, '../bin/amux.js'), ...Object.entries(flags).flat()],
    {
      cwd: home,
      env: { PATH, NODE_OPTIONS, HOME: home, SOAK_RUN: runId },
    },
  );
  const exited = once(child, 'exit');
  const errors = [];
  createInterface({ input: child.stderr }).on('line', (line) => errors.push(line));
  const [greeting] = await Promise.race([once(child.stdout, 'data'), exited]);
  const [, url] = /listening on (\S+)/.exec(greeting) ?? [];
  if (!url) throw new Error(`amux did not start: ${errors.join('\n')}`);
  const headersOf = (name) => ({ Authorization: `Bearer ${tokens.find((entry) => entry.name === name).token}` });
  const descendants = () => processesWith(`SOAK_RUN=${runId}`).filter((pid) => pid !== child.pid);
  return {
    child,
    exited,
    errors,
    descendants,
    get: (path) => fetch(`${url}${path}`, { headers: { ...headersOf('admin'), Connection: 'close' } }),
    connect: (name, query) =>
      new WebSocket(`${url}/acp?${new URLSearchParams(query)}`, { headers: headersOf(name) }).on('error', () => {}),
    sample: () => ({
      megabytes: Number(/VmRSS:\s*(\d+)/.exec(readFileSync(`/proc/${child.pid}/status`, 'utf8'))?.[1]) / 1024,
      descriptors: readdirSync(`/proc/${child.pid}/fd`).length,
    }),
    cleanUp() {
      child.kill('SIGKILL');
      for (const pid of descendants()) kill(pid);
      rmSync(home, { recursive: true, force: true });
    },
  };
}

/** False when the process had ended already. */
export function kill(pid) {
  try {
    return process.kill(pid, 'SIGKILL');
  } catch {
    return false;
  }
}

function processesWith(variable) {
  const hasIt = (pid) => {
    try {
      return readFileSync(`/proc/${pid}/environ`, 'latin1').includes(variable);
    } catch {
      return false;
    }
  };
  return readdirSync('/proc').map(Number).filter(Number.isInteger).filter(hasIt);
}
