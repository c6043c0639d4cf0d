// Builds dist/ from src/. Loading hundreds of small modules would be most of the start-up time, so they are
// bundled, and split wherever the source imports lazily, so that a command still loads only what it needs.
import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { build } from 'esbuild';
import { licenceNotices } from './licence-notices.mjs';

// What a server needs to start and to run an agent. The rest is loaded from node_modules when it is used.
const BUNDLED = ['commander', 'execa', 'jsonc-parser', 'pino', 'shell-quote', 'smol-toml', 'ws', 'zod'];
const { dependencies } = JSON.parse(readFileSync('package.json', 'utf8'));

rmSync('dist', { recursive: true, force: true });
execFileSync('node_modules/.bin/tsc', ['--emitDeclarationOnly'], { stdio: 'inherit' });
const options = {
  outbase: 'src',
  chunkNames: 'chunks/[name]-[hash]',
  bundle: true,
  external: Object.keys(dependencies).filter((name) => !BUNDLED.includes(name)),
  splitting: true,
  format: 'esm',
  platform: 'node',
  target: 'node20.19',
  // The other build of jsonc-parser hides its imports from a bundler.
  mainFields: ['module', 'main'],
  // Packages written as CommonJS require Node's own modules.
  banner: { js: "const require = process.getBuiltinModule('node:module').createRequire(import.meta.url);" },
  // ws would look for two optional native addons.
  define: { 'process.env.WS_NO_BUFFER_UTIL': 'true', 'process.env.WS_NO_UTF_8_VALIDATE': 'true' },
  legalComments: 'eof',
  logLevel: 'warning',
};
const entryPoints = ['src/index.ts', 'src/cli/main.ts', 'src/demo/main.ts'];
const { metafile } = await build({ ...options, entryPoints, outdir: 'dist', metafile: true });

// Sharing code with every command cuts the server into so many files that it starts a quarter slower. So bare `amux`
// has a build of its own, without the commands. bin/amux.js chooses between the two.
const withoutCommands = {
  name: 'without-commands',
  setup: ({ onResolve }) =>
    onResolve({ filter: /^\.\.\// }, ({ kind, importer, path }) =>
      kind === 'dynamic-import' && importer.includes('/src/cli/declare/') && !path.endsWith('/serve.js')
        ? { path, external: true }
        : undefined,
    ),
};
// Less to parse, with names and short lines kept for stack traces.
const compact = { minifyWhitespace: true, minifySyntax: true, lineLimit: 200 };
await build({
  ...options,
  ...compact,
  entryPoints: ['src/cli/main.ts'],
  outdir: 'dist/bare',
  plugins: [withoutCommands],
});
writeFileSync('dist/THIRD-PARTY-NOTICES.txt', licenceNotices(Object.keys(metafile.inputs)));
await import('./build-console.mjs');
