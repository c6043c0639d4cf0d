// What a browser needs from this machine.
import { existsSync } from 'node:fs';
import { networkInterfaces } from 'node:os';
import { delimiter, join } from 'node:path';
import { scratch } from '../../support/scratch.js';

/** The whole environment of a browser. It throws unless loopback is the only network. */
export function offlineEnvironment() {
  const addresses = Object.values(networkInterfaces()).flat();
  if (addresses.some(({ internal }) => !internal))
    throw new Error(
      'A browser would call its vendor from here. Use `npm run test:cross-browser` or `npm run test:firefox`, which cut the network off.',
    );
  return { PATH: process.env.PATH, HOME: scratch() };
}

export function findProgram(name, debianPackage) {
  const paths = process.env.PATH.split(delimiter).map((folder) => join(folder, name));
  const found = paths.find((path) => existsSync(path));
  if (!found) throw new Error(`No ${name} on PATH. On Debian, install it with: apt-get install ${debianPackage}`);
  return found;
}
