// The built `amux` command as a real process.
import { join } from 'node:path';
import { execa } from 'execa';
import { onTestFinished } from 'vitest';
import { scratch } from './scratch.js';
import { clientsOf, prepareSite } from './server.js';

export const AMUX = join(import.meta.dirname, '../../bin/amux.js');

/** Runs with an empty home and environment. Awaiting it gives `{exitCode, stdout, stderr}`, and never throws. */
export function amuxCommand(args, { env, home = scratch(), ...options } = {}) {
  const child = execa(process.execPath, [AMUX, ...args], {
    cwd: home,
    env: { PATH: process.env.PATH, HOME: home, ...env },
    extendEnv: false,
    reject: false,
    ...options,
  });
  onTestFinished(async () => {
    child.kill();
    await child;
  });
  return child;
}

/** Collects a stream's text. `until` resolves to the match once the text so far matches, and rejects if it ends first. */
export function watchText(stream) {
  const watched = {
    text: '',
    until: (pattern) =>
      new Promise((resolve, reject) => {
        const check = () => {
          const match = watched.text.match(pattern);
          if (!match) return;
          stream.off('data', check);
          resolve(match);
        };
        stream.on('data', check).once('end', () => reject(new Error(`Ended without ${pattern}:\n${watched.text}`)));
        check();
      }),
  };
  stream.on('data', (chunk) => {
    watched.text += chunk;
  });
  return watched;
}

/** Like `startAmux`, in a process of its own. `args` are added to the flags that name the site's files. */
export async function spawnAmux({ auth, handlers, site: given, args = [], env } = {}) {
  const site = given ?? (await prepareSite({ auth, handlers }));
  const { home, cwd, stateDir, authFile, agents } = site;
  const flags = ['--port', '0', '--cwd', cwd, '--state-dir', stateDir, '--agent-cmd', agents.commandLine];
  const child = amuxCommand([...flags, ...(authFile ? ['--auth-file', authFile] : []), ...args], { home, env });
  const [stdout, stderr] = [watchText(child.stdout), watchText(child.stderr)];
  const [, url] = await stdout.until(/listening on (\S+)\n/).catch(async () => {
    throw new Error(`amux did not start: ${(await child).stderr}`);
  });
  return { ...site, site, child, stdout, stderr, ...clientsOf(url) };
}
