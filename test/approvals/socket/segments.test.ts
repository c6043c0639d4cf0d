import { expect, test } from 'vitest';
import { segmentsOf } from '../../../src/approvals/socket/segments.js';

test.each([
  ['a 1 && b || c; d & e |& f\ng', [['a', '1'], ['b'], ['c'], ['d'], ['e'], ['f'], ['g']]],
  [`a 'x; y' "p \\" | q" r\\ s ''`, [['a', 'x; y', 'p " | q', 'r s', '']]],
  [
    'A=1 make 2>&1 | tee log',
    [
      ['make', '2>&1'],
      ['tee', 'log'],
    ],
  ],
  ['echo $(a; b) `c | d`', [['echo', '$(a; b)', '`c | d`']]],
  ["a # it's; fine\nb x#y", [['a'], ['b', 'x#y']]],
  ['cat <<END\nx; y\nEND', [['cat', '<<END']]],
  ["a 'never closed; b", [['a', 'never closed; b']]],
])('%j is shown as %j', (line, commands) => {
  expect(segmentsOf(line, '/').map(({ executable, args }) => [executable, ...args])).toEqual(commands);
});

test("a relative executable is found from the call's directory", () => {
  expect(segmentsOf('./sh -c ls', '/bin')[0].resolved_path).toBe('/bin/sh');
});
