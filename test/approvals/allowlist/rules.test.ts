import { execFileSync } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { join } from 'node:path';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { literalCommands } from '../../../src/approvals/allowlist/literal-commands.js';
import { isAllowed } from '../../../src/approvals/allowlist/rules.js';
import { scratch } from '../../support/scratch.js';

const PREFIXES = ['git status', 'ls', 'grep', 'cd', 'test', 'printf', 'export', 'time'];
const RULES = [
  { command: 'npm test > out', cwd: '/project' },
  { command: 'KEY=*** make', cwd: '/project' },
  { prefix: ['make', 'all'], cwd: '/project' },
  ...PREFIXES.map((text) => ({ prefix: text.split(' ') })),
];
const allows = (command, cwd = '/project', rules = RULES) => isAllowed(rules, { command, cwd });

test.each([
  'npm test > out',
  'git status',
  '  git\tstatus  --short;\n',
  `"git" 'status' a\\ b`,
  "git status | grep -v 'a;$b*' && ls café || ls HEAD~1",
  'ls &&\n ls --color=never',
  'make all && cd sub && ls',
])('%j is allowed', (command) => {
  expect(allows(command)).toBe(true);
});

test.each([
  ['another text than the exact one', ['npm test', 'npm test > out ', 'npm test > out; ls']],
  ['other words', ['git', 'git statusx', 'git -C x status', "'git status'", './ls', 'LS']],
  ['one command without a rule', ['ls; rm x', 'rm x | ls', 'ls\nrm x', 'ls || rm x']],
  ['a substitution', ['ls $(ls)', 'ls `ls`', 'ls "$(ls)"', 'ls <(ls)', "test -v 'a[$(rm x)]'"]],
  ['an expansion', ['ls $A', 'ls "$A"', 'ls ~', 'ls a=~', 'ls {a,b}', "ls $'a'", 'ls =ls', 'ls !!']],
  ['a redirection', ['ls > a', 'ls 2>&1', 'ls < a', 'ls <<A\nA', 'ls |& ls']],
  ['an assignment', ['A=1 ls', 'A=1; ls', 'export PATH=.; ls', 'printf -v PATH .; ls']],
  ['a glob', ['ls *', 'ls a?', 'ls [a]', 'ls ^a']],
  ['a background job or compound', ['ls &', 'ls & ls', '(ls)', '{ ls; }', '! ls', 'time rm x']],
  ['a parse failure', ["ls 'a", 'ls "a', 'ls \\', 'ls &&', 'ls |\n', '; ls', 'ls ;; ls', '', '\n']],
  ['text that shells read differently', ['ls # a', 'ls\rrm', 'ls\u00a0a', 'ls \\\na', "ls 'a\\' b", "ls '\0'"]],
  ['a line over 64 KiB', [`ls ${'a'.repeat(64 * 1024)}`]],
  ['a rule for one directory after a cd', ['cd /other && make all']],
  ['text that the agent has masked', ['KEY=*** make', 'ls KEY=abcdef...wxyz']],
])('amux asks about %s', (_kind, commands) => {
  expect(commands.filter((command) => allows(command))).toEqual([]);
});

test('a rule with a cwd holds in that directory alone, however it is spelled', () => {
  const root = scratch();
  const [project, link] = [join(root, 'project'), join(root, 'link')];
  mkdirSync(join(project, 'sub'), { recursive: true });
  symlinkSync(project, link);
  symlinkSync('/usr/bin', join(project, 'out'));
  for (const rule of [{ command: 'ls' }, { prefix: ['ls'] }]) {
    const holdsIn = (cwd) => allows('ls', cwd, [{ ...rule, cwd: `${link}/` }]);
    expect([project, `${project}/`, link].map(holdsIn)).toEqual([true, true, true]);
    expect([root, `${project}/sub`, `${project}2`, `${project}/out/..`].filter(holdsIn)).toEqual([]);
  }
});

const SYNTAX = [
  ...[';', '&&', '||', '|', '\n', '&', '|&'].map((operator) => `${operator} evil `),
  ...['$(evil)', '`evil`', '"$(evil)"', '"`evil`"', '<(evil)', '>(evil)', '$((1))', '$A', '"$A"', "$'\\n'"],
  ...['>f', '>>f', '<f', ' 2>&1', '&>f', '<<<a', '*', '?', '[a]', '{a,b}', ' ~ ', ' #', '&\n', '(', ')', '\\\n'],
];

test('shell syntax appended to an allowed command, or put anywhere in it, is never allowed', () => {
  const allowed = fc.constantFrom('npm test > out', 'git status', 'git status -s | grep a && ls b', 'make all');
  const insertions = fc.array(fc.tuple(fc.nat(), fc.constantFrom(...SYNTAX)), { minLength: 1, maxLength: 3 });
  const property = fc.property(allowed, insertions, fc.boolean(), (command, additions, isAppended) => {
    const characters = [...command, ''];
    for (const [place, syntax] of additions)
      characters[isAppended ? command.length : place % characters.length] += syntax;
    expect([allows(command), allows(characters.join(''))]).toEqual([true, false]);
  });
  fc.assert(property, { seed: 5, numRuns: 3000 });
});

test.each(['sh', 'bash'])('%s reads every accepted line as the same words', (shell) => {
  const pieces = fc.constantFrom(...'ab  \'\'""\\\t=~:,%é$*#!{}[]`<>&()', '; w ', '\nw ', ' && w ', "' '", '" "');
  const lines = fc
    .sample(fc.array(pieces, { minLength: 1, maxLength: 8, size: 'max' }), { seed: 5, numRuns: 20_000 })
    .map((parts) => `w ${parts.join('')}`)
    .filter((line) => literalCommands(line)?.every(([name]) => name === 'w'));
  expect(lines.length).toBeGreaterThan(1000);
  const input = `PATH=; w() { printf '%s\\0' w "$@"; printf '\\1'; }\n${lines.join('\n')}\n`;
  const output = execFileSync(shell, [], { input, cwd: scratch(), encoding: 'utf8' });
  const seen = output.split('\0\x01').slice(0, -1);
  expect(seen.map((command) => command.split('\0'))).toEqual(lines.flatMap(literalCommands));
});
