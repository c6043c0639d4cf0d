import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseTypedJson } from '../../src/common/typed-file.js';
import { withEntry, withoutEntry } from '../../src/credentials/entry-splicing.js';

const gap = fc.constantFrom('', ' ', '\n  ', '\r\n\t', ' // note, ]\n', '/* note, ] */', '\n// note\r\n  ');
const layout = fc.record({ gaps: fc.array(fc.tuple(gap, gap), { maxLength: 4 }), end: gap, hasComma: fc.boolean() });

function written({ gaps, end, hasComma }) {
  const entries = gaps.map(([before, after], index) => `${before}{"name": "n${index}"}${after}`);
  return `{"tokens": [${entries.join(',')}${hasComma && entries.length > 0 ? ',' : ''}${end}], "policy": {}}`;
}

const notesIn = (text) => text.match(/note/g) ?? [];

test('an edit changes one entry and keeps every comment, whatever the layout', () => {
  const check = (shape, pick) => {
    const text = written(shape);
    const { tokens } = parseTypedJson(text, 'before');
    const index = pick % Math.max(1, tokens.length);
    for (const [edited, expected] of [
      [withEntry(text, { name: 'new' }), [...tokens, { name: 'new' }]],
      [withoutEntry(text, index), tokens.toSpliced(index, 1)],
    ]) {
      expect(parseTypedJson(edited, 'after')).toEqual({ tokens: expected, policy: {} });
      expect(notesIn(edited)).toEqual(notesIn(text));
    }
  };
  fc.assert(fc.property(layout, fc.nat(), check), { seed: 2, numRuns: 500 });
});

test('a plain JSON file stays as it would have been written', () => {
  const file = (...names) => JSON.stringify({ tokens: names.map((name) => ({ name })) }, null, 2);
  expect(withEntry(file('a'), { name: 'b' })).toBe(file('a', 'b'));
  expect([0, 1, 2].map((index) => withoutEntry(file('a', 'b', 'c'), index))).toEqual([
    file('b', 'c'),
    file('a', 'c'),
    file('a', 'b'),
  ]);
});

test('a comment stays beside the entry that it was written for', () => {
  const text = '{"tokens": [\n    {"name": "a"} // my desk\n]}';
  expect(withEntry(text, {})).toBe('{"tokens": [\n    {"name": "a"}, // my desk\n    {}\n]}');
});
