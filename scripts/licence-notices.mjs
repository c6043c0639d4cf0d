// The licences of the packages that went into a bundle, which must ship with it.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';

const PACKAGE_DIRECTORY = /^.*node_modules\/(?:@[^/]+\/)?[^/]+/;

/** `inputs` are the paths of the bundled files. */
export function licenceNotices(inputs) {
  const directories = new Set(inputs.flatMap((path) => path.match(PACKAGE_DIRECTORY) ?? []));
  return [...directories]
    .sort()
    .map(noticeOf)
    .join(`\n${'-'.repeat(80)}\n\n`);
}

function noticeOf(directory) {
  const read = (file) => readFileSync(join(directory, file), 'utf8').trim();
  const { name, version, license } = JSON.parse(read('package.json'));
  const files = readdirSync(directory).filter((file) => /^(licen[cs]e|notice|copying)/i.test(file));
  if (files.length === 0) throw new Error(`${name} has no licence file to ship. Leave it out of the bundle.`);
  return `${name} ${version} (${license})\n\n${files.map(read).join('\n\n')}\n`;
}
