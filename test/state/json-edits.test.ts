import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseTypedJson } from '../../src/common/typed-file.js';
import { appendToList, removeFromList } from '../../src/state/json-edits.js';

const withEntry = (text, entry) => appendToList(text, 'tokens', entry, 2);
const withoutEntry = (text, index) => removeFromList(text, 'tokens', index);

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

test.each([
  ['{"a": []}', '{"a": [\n    9\n  ]}'],
  ['{"a": [1 // one, two\n]}', '{"a": [1, // one, two\n    9\n]}'],
  ['{"a": [1, /* ] */ ]}\r\n', '{"a": [1, /* ] */\r\n    9\r\n  ]}\r\n'],
])('appending to %j keeps its comments in place', (before, after) => {
  expect(appendToList(before, 'a', 9)).toBe(after);
});

test.each([
  ['{"a": [1]}', 0, '{"a": []}'],
  ['{"a": [1,]}', 0, '{"a": []}'],
  ['{"a": [\n  1,\n  // two\n  2\n]}', 0, '{"a": [\n  // two\n  2\n]}'],
  ['{"a": [\n  1, // one, two\n  2\n]}', 1, '{"a": [\n  1 // one, two\n]}'],
  ['{"a": [1, 2 /* , */, 3]}', 1, '{"a": [1,  /* , */ 3]}'],
])('removing from %j at %i keeps its comments', (before, index, after) => {
  expect(removeFromList(before, 'a', index)).toBe(after);
});
