import fc from 'fast-check';
import { expect, test } from 'vitest';
import { LineSplitter } from '../../src/agent/line-splitter.js';
import { anyBytes, cut, cuts, RUNS } from '../support/fuzz.js';

function split(pieces, maxBytes) {
  const events = [];
  const splitter = new LineSplitter(maxBytes, {
    line: (bytes, start, end) => events.push(bytes.toString('latin1', start, end)),
    overflow: () => events.push({ overflow: true }),
    discarded: (envelope) => events.push({ envelope }),
  });
  for (const piece of pieces) splitter.push(piece);
  splitter.end();
  return events;
}

test('any bytes, cut anywhere, give the same lines and refusals as uncut', () => {
  fc.assert(
    fc.property(anyBytes, cuts, fc.integer({ min: 1, max: 200 }), (bytes, places, maxBytes) => {
      expect(split(cut(bytes, places), maxBytes)).toEqual(split([bytes], maxBytes));
    }),
    RUNS,
  );
});

test('each line within the limit is given whole, and each longer one is refused once', () => {
  fc.assert(
    fc.property(anyBytes, cuts, fc.integer({ min: 1, max: 200 }), (bytes, places, maxBytes) => {
      const expected = bytes
        .toString('latin1')
        .split('\n')
        .flatMap((line) =>
          line.length > maxBytes
            ? [{ overflow: true }, { envelope: expect.any(Object) }]
            : [line.replace(/\r$/, '')].filter(Boolean),
        );
      expect(split(cut(bytes, places), maxBytes)).toEqual(expected);
    }),
    RUNS,
  );
});
