import { expect, test } from 'vitest';
import { numberedLinesOf } from '../../src/console/model/line-numbers.js';
import { mergeCall, NO_CALL } from '../../src/console/model/tool-call.js';

const diff = (oldText, newText) => ({ type: 'diff', path: '/a', oldText, newText });
const numbersIn = (update) =>
  mergeCall(NO_CALL, update).changes.map((change) =>
    numberedLinesOf(change)
      .map(({ number }) => number ?? '-')
      .join(' '),
  );

test("a whole file of Hermes's is numbered across what is folded, and a part or a patch is not", () => {
  const file = (middle) => `${'same\n'.repeat(1500)}${middle}\nlast\n`;
  const asked = (tool, given, ...texts) =>
    numbersIn({ rawInput: { tool, arguments: given }, content: [diff(...texts)] });
  expect(asked('patch', { old_string: 'old' }, file('old'), file('new'))).toEqual(['- 1498 1499 1500 - 1501 1502']);
  expect(asked('write_file', {}, 'a\n', 'a\r\nb\r\n')).toEqual(['- 1 2']);
  expect(asked('patch', { old_string: 'old' }, 'old', 'new')).toEqual(['- -']);
  expect(asked('patch', { mode: 'patch' }, null, '*** Begin Patch\n*** Add File: a\n')).toEqual(['- -']);
});

test('a part of a file is numbered only where claude says that it begins', () => {
  const content = [diff('a\nb', 'a\nc'), diff('x', 'y')];
  const locations = [8, 40].map((line) => ({ path: '/a', line }));
  const _meta = { claudeCode: { toolName: 'Edit' } };
  expect(numbersIn({ content, locations, _meta })).toEqual(['8 - 9', '- 40']);
  expect(numbersIn({ content, locations: [{ path: '/a' }], _meta })).toEqual(['- - -', '- -']);
  expect(numbersIn({ content, locations })).toEqual(['- - -', '- -']);
});

test('a new file begins at 1', () => {
  expect(numbersIn({ content: [diff(null, 'a\nb\n')] })).toEqual(['1 2']);
});
