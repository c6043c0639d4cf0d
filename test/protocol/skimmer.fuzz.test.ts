import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Skimmer } from '../../src/protocol/skimmer.js';
import { anyBytes, cut, cuts, depthOf, jsonValue, message, RUNS } from '../support/fuzz.js';

function skim(pieces) {
  const skimmer = new Skimmer();
  for (const piece of pieces) skimmer.push(piece);
  return { deepest: skimmer.deepest, values: skimmer.values, envelope: skimmer.envelope() };
}

test('any bytes, cut anywhere, skim the same as uncut', () => {
  fc.assert(
    fc.property(anyBytes, cuts, (bytes, places) => {
      expect(skim(cut(bytes, places))).toEqual(skim([bytes]));
    }),
    RUNS,
  );
});

test('the depth is that of the parsed value, whatever its strings hold', () => {
  fc.assert(
    fc.property(jsonValue, cuts, (value, places) => {
      expect(skim(cut(Buffer.from(JSON.stringify(value)), places)).deepest).toBe(depthOf(value));
    }),
    RUNS,
  );
});

test('the id and the method are found after a long field of any content', () => {
  const text = fc.string({ unit: fc.constantFrom('"', '\\', '{', ']', 'é', '\n', 'x'), minLength: 5 });
  fc.assert(
    fc.property(message, text, fc.nat(2000), fc.nat(2), (value, filler, repeats, indent) => {
      const long = filler.repeat(repeats);
      const { envelope } = skim([
        Buffer.from(JSON.stringify({ long, nested: { long, id: 1 }, ...value }, null, indent)),
      ]);
      expect([envelope.id, envelope.method]).toEqual([value.id, value.method]);
    }),
    { ...RUNS, numRuns: RUNS.numRuns / 4 },
  );
});
