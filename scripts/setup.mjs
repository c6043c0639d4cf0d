// Installs what is missing and builds, so that `npm start`, `npm test` and `npm pack` each work alone on a fresh clone.
import { execFileSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';

const STAMP = 'node_modules/.lockfile-sha256';
// The last two undo flags that the npm command around this script passes down.
const INSTALL = 'ci --include=dev --ignore-scripts --no-audit --no-fund --global=false --dry-run=false';

// As the `prepare` step of an install, the tools are there and node_modules is npm's to manage.
const isInsideInstall = process.env.npm_lifecycle_event === 'prepare' && existsSync('node_modules/typescript');

if (!isInsideInstall) {
  const wanted = createHash('sha256').update(readFileSync('package-lock.json')).digest('hex');
  if (!existsSync(STAMP) || readFileSync(STAMP, 'utf8') !== wanted) {
    // To stderr, since `$(npm pack)` must print the tarball's name alone.
    execFileSync('npm', INSTALL.split(' '), { stdio: ['ignore', process.stderr, process.stderr] });
    writeFileSync(STAMP, wanted);
  }
}
await import('./build.mjs');
