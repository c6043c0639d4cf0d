// Bundles the browser console into dist/console, each file beside its compressed forms.
import { copyFileSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { brotliCompressSync, gzipSync } from 'node:zlib';
import { build } from 'esbuild';

const OUT = 'dist/console';
const MOST_GZIPPED_BYTES = 100_000;

const { metafile } = await build({
  entryPoints: [
    { in: 'src/console/main.tsx', out: 'console' },
    { in: 'src/console/styles/index.css', out: 'console' },
  ],
  outdir: OUT,
  bundle: true,
  minify: true,
  format: 'esm',
  target: ['chrome111', 'firefox121', 'safari16.4'],
  legalComments: 'eof',
  metafile: true,
});
copyFileSync('src/console/index.html', `${OUT}/index.html`);
writeFileSync(`${OUT}/licenses.txt`, licensesOf(Object.keys(metafile.inputs)));

let total = 0;
for (const name of ['index.html', 'console.js', 'console.css']) {
  const bytes = readFileSync(`${OUT}/${name}`);
  const gzipped = gzipSync(bytes, { level: 9 });
  writeFileSync(`${OUT}/${name}.gzip`, gzipped);
  writeFileSync(`${OUT}/${name}.br`, brotliCompressSync(bytes));
  total += gzipped.length;
}
if (total > MOST_GZIPPED_BYTES) {
  throw new Error(
    `The console is ${total} bytes gzipped, and may be ${MOST_GZIPPED_BYTES}. Drop or replace a library.`,
  );
}

/** The bundled libraries are not installed with amux, so their licences have to travel with the bundle. */
function licensesOf(inputs) {
  const folders = new Set(inputs.flatMap((path) => /^.*node_modules\/(?:@[^/]+\/)?[^/]+/.exec(path) ?? []));
  return [...folders]
    .flatMap((folder) =>
      readdirSync(folder)
        .filter((name) => /^licen[cs]e/i.test(name))
        .map((name) => `== ${folder.split('node_modules/').at(-1)} ==\n\n${readFileSync(`${folder}/${name}`, 'utf8')}`),
    )
    .join('\n');
}
