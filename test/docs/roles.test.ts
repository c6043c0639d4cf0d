import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DEFAULT_DRIVER_COMMANDS } from '../../src/access/commands.js';
import { roleTableProblems } from './role-table.js';

const PAGE = readFileSync(join(import.meta.dirname, '../../docs/access.md'), 'utf8');

test('the role table in docs/access.md is the one that the gate uses', () => {
  expect(roleTableProblems(PAGE)).toEqual([]);
});

test("so is the README's", () => {
  const readme = readFileSync(join(import.meta.dirname, '../../README.md'), 'utf8');
  expect(roleTableProblems(readme, { isExcerpt: true })).toEqual([]);
});

test("the page shows the drivers' default commands", () => {
  expect(JSON.parse(PAGE.match(/"driver_commands": (\[.*?\])/)[1])).toEqual(DEFAULT_DRIVER_COMMANDS);
});

test.each([
  [/with `can_approve`/, 'yes', 'approve for driver is "yes", and opt-in in the code'],
  [/^\| Withdraw.*\n/m, '', 'withdraw is missing'],
  [/`amux\/send_message`/, '`session/close`', 'session/close is not under message'],
  [/^\| Prompt /m, '| Chat ', '"Chat" is no row of the code\'s table'],
])('a page with %s changed is caught', (pattern, replacement, problem) => {
  expect(roleTableProblems(PAGE.replace(pattern, replacement))).toContain(problem);
});

test('an excerpt may leave rows and roles out, but not be wrong', () => {
  const excerpt = (cell) => `| | observer | admin |\n|---|---|---|\n| Prompt | ${cell} | yes |\n`;
  expect(roleTableProblems(excerpt('no'), { isExcerpt: true })).toEqual([]);
  expect(roleTableProblems(excerpt('yes'), { isExcerpt: true })).toHaveLength(1);
});
