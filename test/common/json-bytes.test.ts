import fc from 'fast-check';
import { expect, test } from 'vitest';
import { copyJson, Fragment, viewOf } from '../../src/common/json-bytes.js';

const SEEDED = { seed: 11, numRuns: 500 };
// Heavy in the bytes that come closest to spelling a NaN.
const unit = fc.oneof(fc.constantFrom('\x7f', '\u{10ffff}', '\u{40000}', '\uffff', 'a'), fc.string({ unit: 'binary' }));
const json = fc.string({ unit, maxLength: 100, size: 'max' }).map((text) => JSON.stringify(text));

test('any stretch of JSON is copied exactly, and nothing beside it is touched', () => {
  fc.assert(
    fc.property(json, fc.nat(), fc.nat(), (text, a, b) => {
      const source = Buffer.from(text);
      const [start, end] = [a % source.length, b % (source.length + 1)].sort((x, y) => x - y);
      const target = Buffer.alloc(end - start + 6, '<');
      copyJson(viewOf(source), start, end - start, viewOf(target), 3);
      expect(target.toString('latin1')).toBe(`<<<${source.toString('latin1', start, end)}<<<`);
    }),
    SEEDED,
  );
});

test('a fragment stands in its own bytes, and in none that differ by a bit', () => {
  fc.assert(
    fc.property(json, fc.nat(), fc.nat(7), (text, place, bit) => {
      const [fragment, bytes] = [new Fragment(text), Buffer.from(` ${text}`)];
      expect(fragment.standsAt(viewOf(bytes), 1)).toBe(true);
      bytes[1 + (place % fragment.length)] ^= 1 << bit;
      expect(fragment.standsAt(viewOf(bytes), 1)).toBe(false);
    }),
    SEEDED,
  );
});
