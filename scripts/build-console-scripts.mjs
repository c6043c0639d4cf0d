// Bundles the console as console.js, and screens.js, which loads when used and takes what they share from console.js.
import { createHash } from 'node:crypto';
import { writeFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { build } from 'esbuild';

/** Resolves to the paths of the bundled files. */
export async function buildScripts(options) {
  // Both entries import all of main.tsx, so the chunk that they share is the whole first load, in one request.
  const { outputFiles, metafile } = await build({
    ...options,
    entryPoints: ['src/console/main.tsx'],
    stdin: { contents: "import './main.js'; export * from './screens.ts';", resolveDir: 'src/console' },
    splitting: true,
    chunkNames: 'console',
    write: false,
  });
  const textOf = (name) => outputFiles.find(({ path }) => basename(path) === name).text;
  const [first, later] = [textOf('console.js'), textOf('stdin.js')];
  // What they share goes by minified names, so a page that was opened before an update must fail to link the new half.
  const stamp = `build_${createHash('sha256').update(first).digest('hex').slice(0, 12)}`;
  writeFileSync(join(options.outdir, 'console.js'), `export const ${stamp}=0;${first}`);
  writeFileSync(join(options.outdir, 'screens.js'), `import{${stamp}}from"./console.js";${later}`);
  return Object.keys(metafile.inputs);
}
