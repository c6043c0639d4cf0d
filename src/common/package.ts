import { createRequire } from 'node:module';
import { dirname } from 'node:path';

// Resolving by the package's own name works from the source and from any layout of the build.
const require = createRequire(import.meta.url);

export const PACKAGE_ROOT: string = dirname(require.resolve('amux/package.json'));
export const VERSION: string = require('amux/package.json').version;
