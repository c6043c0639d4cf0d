import { expect, test } from 'vitest';
import { commandProblem, DEFAULT_DRIVER_COMMANDS } from '../../src/access/commands.js';

const problemWith = (...texts) => commandProblem(texts, DEFAULT_DRIVER_COMMANDS);

test.each([
  '/reset',
  ' //RESET',
  '/ extensions',
  '$extensions',
  '$ extensions',
  '\n\t/config permissionMode=acceptEdits',
  '/add-dir /etc',
  '/helpers',
  '/5',
  '$3d-model',
  '\u001c/reset',
  '\u0085/reset',
  '\u00a0\ufeff\u200b/reset',
  '/reset\u001f/x',
])('%j is a command that a driver may not send', (text) => {
  expect(problemWith(text)).toMatch(/as a command, and you may send only \/help, \/context/);
});

test.each([
  '/help',
  '/CONTEXT',
  ' //compact keep the plan',
  '/compress',
  '/version',
  '/usr/bin/env is missing',
  '$5 each',
  '$1,200.50, or $20k?',
  '$5-10 each',
  '$20k.',
  'run /reset later',
  'first line\n/reset',
  '/',
  '// ',
  '',
])('%j may be sent by a driver', (text) => {
  expect(problemWith(text)).toBeUndefined();
});

test.each([[['hello', '/reset']], [['/', 'reset']], [['', ' ', '$', 'reset']], [['/help', 'ers']], [['$5', 'reset']]])(
  'the blocks %j hold a command, alone or joined',
  (texts) => {
    expect(problemWith(...texts)).toBeDefined();
  },
);

test('the refusal of plain text that looks like a command says how to send it', () => {
  expect(problemWith('$HOME is wrong')).toMatch(/"\$HOME".*begin with another word/);
});

test('an empty list allows no command', () => {
  expect(commandProblem(['/help'], [])).toMatch(/you may send no commands/);
});

test.each([
  ['invisible characters', `${'\u200b'.repeat(10_000_000)}/reset`],
  ['one word', `/${'é€'.repeat(5_000_000)}`],
  ['what is nearly an amount', `$1${'.'.repeat(1_000_000)}x`],
])('megabytes of %s are judged like any other text', (_what, text) => {
  expect(problemWith(text)).toMatch(/^An agent may read ".{1,64}" as a command/);
});
