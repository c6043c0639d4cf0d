// Bundles the browser console into dist/console, each file beside its compressed forms.
import { copyFileSync, readFileSync, writeFileSync } from 'node:fs';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { build } from 'esbuild';
import { buildScripts } from './build-console-scripts.mjs';
import { licenceNotices } from './licence-notices.mjs';

const OUT = 'dist/console';
const MOST_GZIPPED_BYTES = 100_000;
const FIRST_LOAD = ['index.html', 'console.js', 'console.css', 'add-slash.js'];
const LOADED_LATER = ['highlighter.js', 'screens.js', 'scanner.js', 'service-worker.js', 'manifest.webmanifest'];
const APP_FILES = ['manifest.webmanifest', 'icon-192.png', 'icon-512.png', 'badge.png'];

const OPTIONS = {
  outdir: OUT,
  bundle: true,
  minify: true,
  format: 'esm',
  target: ['chrome111', 'firefox121', 'safari16.4'],
  legalComments: 'eof',
  external: ['./highlighter.js', './screens.js', './scanner.js'],
  metafile: true,
};

const { metafile } = await build({
  ...OPTIONS,
  entryPoints: [
    { in: 'src/console/styles/index.css', out: 'console' },
    { in: 'src/console/add-slash.ts', out: 'add-slash' },
    { in: 'src/console/text/markdown/highlighter.ts', out: 'highlighter' },
    { in: 'src/console/install/scanner.ts', out: 'scanner' },
    { in: 'src/console/worker/service-worker.ts', out: 'service-worker' },
  ],
});
const inputs = [...Object.keys(metafile.inputs), ...(await buildScripts(OPTIONS))];
copyFileSync('src/console/index.html', `${OUT}/index.html`);
for (const name of APP_FILES) copyFileSync(`src/console/install/${name}`, `${OUT}/${name}`);
writeFileSync(`${OUT}/THIRD-PARTY-NOTICES.txt`, licenceNotices(inputs));

let total = 0;
for (const name of [...FIRST_LOAD, ...LOADED_LATER]) {
  const bytes = readFileSync(`${OUT}/${name}`);
  const gzipped = gzipSync(bytes, { level: 9 });
  writeFileSync(`${OUT}/${name}.gzip`, gzipped);
  writeFileSync(`${OUT}/${name}.br`, brotliCompressSync(bytes));
  if (FIRST_LOAD.includes(name)) total += gzipped.length;
}
if (total > MOST_GZIPPED_BYTES) {
  throw new Error(
    `The console's first load is ${total} bytes gzipped, and may be ${MOST_GZIPPED_BYTES}. Drop a library, or load it when used.`,
  );
}
