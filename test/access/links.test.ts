import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { leadsOutside } from '../../src/access/links.js';
import { realPath } from '../../src/common/real-path.js';
import { scratch } from '../support/scratch.js';

/** The session's directory is HOME/project, reached through the link HOME/alias. */
function isOutside(uri) {
  const home = scratch();
  const project = join(home, 'project');
  mkdirSync(join(project, 'src'), { recursive: true });
  const links = { out: home, 'spaced ': home, dangling: join(home, 'not-yet'), loop: 'loop', in: 'src' };
  for (const [name, target] of Object.entries(links)) symlinkSync(target, join(project, name));
  symlinkSync(project, join(home, 'alias'));
  return leadsOutside(uri.replace('HOME', home), { cwd: join(home, 'alias'), realPath });
}

test.each([
  'file://HOME/project/src/main.ts',
  'file://HOME/alias/src/main.ts#L1:20',
  'file://localhostHOME/project/my%20notes.md',
  'file:HOME/project/a..b',
  'file://HOME/project',
  'HOME/project/in/main.ts',
  'src/main.ts',
  'https://example.com/page?a=b',
  'zed:///agent/thread/1',
])('%j is not a file outside the directory', (uri) => {
  expect(isOutside(uri)).toBe(false);
});

test.each([
  'file://HOME/auth.json',
  'FILE://HOME/auth.json',
  ' file://HOME/auth.json',
  'fi\tle://HOME/auth.json',
  'file://elsewhereHOME/project/a',
  'file://HOME/project-other/a',
  'file://HOME/project/../auth.json',
  'file://HOME/project/%2e%2E/auth.json',
  'file://HOME/project/..%2fauth.json',
  'file://HOME/project/a#/../../auth.json',
  'file://HOME/project/out/auth.json',
  'file://HOME/project/%6fut/auth.json',
  'file://HOME/project/dangling',
  'file://HOME/project/dangling?x',
  'file://HOME/project/loop',
  'HOME/auth.json',
  '../auth.json',
  '..\\auth.json',
  '~/auth.json',
  'C:/auth.json',
  'dangling;x',
  'spaced ',
  'made-up:/../../auth.json',
])('%j may lead outside', (uri) => {
  expect(isOutside(uri)).toBe(true);
});
