// Builds dist/ from src/.
import { execFileSync } from 'node:child_process';
import { existsSync, rmSync } from 'node:fs';

rmSync('dist', { recursive: true, force: true });
execFileSync('node_modules/.bin/tsc', [], { stdio: 'inherit' });
if (existsSync('scripts/build-console.mjs')) await import('./build-console.mjs');
