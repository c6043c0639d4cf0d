import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import { expect, test } from 'vitest';

const ROOT = join(import.meta.dirname, '../..');
const SOURCE = join(ROOT, 'src');

test("imports run one way, in the order of the architecture page's table", () => {
  const [, table] = readFileSync(join(ROOT, 'docs/architecture.md'), 'utf8').match(/\| Folder in .*?\n(.*?)\n\n/s);
  const layers = ['console', 'demo', ...[...table.matchAll(/^\| `(\w+)` +\|/gm)].map(([, folder]) => folder)];
  const folders = readdirSync(SOURCE, { withFileTypes: true }).filter((entry) => entry.isDirectory());
  expect(folders.map(({ name }) => name).sort()).toEqual(layers.toSorted());

  const rankOf = (file) => layers.indexOf(file.split('/')[0]);
  const imports = readdirSync(SOURCE, { recursive: true })
    .filter((file) => /\/.*\.tsx?$/.test(file))
    .flatMap((file) =>
      [...readFileSync(join(SOURCE, file), 'utf8').matchAll(/(?:from |import\()'(\.[^']+)'/g)].map(([, path]) => ({
        file,
        imported: relative(SOURCE, join(SOURCE, dirname(file), path)),
      })),
    );
  expect(imports.length).toBeGreaterThan(100);
  expect(imports.filter(({ file, imported }) => rankOf(imported) < rankOf(file))).toEqual([]);
});
