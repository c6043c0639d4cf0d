import fc from 'fast-check';
import { expect, test } from 'vitest';
import { decodeFrame } from '../../src/protocol/decode.js';
import { driving, runTurn } from '../support/faults.js';
import { anyBytes, cut, cuts, depthOf, message, RUNS } from '../support/fuzz.js';
import { startAmux } from '../support/server.js';

const decode = (frame, maxDepth = 128) => [...decodeFrame(Buffer.from(frame), maxDepth)];
const meaningOf = ({ id, method, params, result }) =>
  method === undefined ? { type: 'reply', id, outcome: { result } } : { type: 'call', id, method, params };
const withoutSize = ({ size: _size, ...rest }) => rest;

test('any bytes give messages within the depth limit, or clean refusals', () => {
  fc.assert(
    fc.property(anyBytes, fc.integer({ min: 1, max: 6 }), (bytes, maxDepth) => {
      for (const decoded of decode(bytes, maxDepth)) {
        if (decoded.type === 'malformed') expect([-32700, -32600]).toContain(decoded.error.code);
        else expect(depthOf(decoded.params ?? decoded.outcome?.result)).toBeLessThan(maxDepth);
      }
    }),
    RUNS,
  );
});

test('messages that share a frame come out as they went in, whatever blank space parts them', () => {
  const gap = fc.constantFrom('\n', '\r\n', '\n\n', ' \n\t');
  fc.assert(
    fc.property(fc.array(fc.tuple(message, gap)), (entries) => {
      const frame = entries.map(([value, after]) => JSON.stringify(value) + after).join('');
      expect(decode(frame).map(withoutSize)).toEqual(entries.map(([value]) => meaningOf(value)));
    }),
    RUNS,
  );
});

test('a pretty-printed message is one message, or one refusal when it is too deep', () => {
  fc.assert(
    fc.property(message, fc.nat(4), fc.integer({ min: 1, max: 6 }), (value, indent, maxDepth) => {
      const decoded = decode(JSON.stringify(value, null, indent), maxDepth).map(withoutSize);
      if (depthOf(value) <= maxDepth) expect(decoded).toEqual([meaningOf(value)]);
      else expect(decoded).toMatchObject([{ type: 'malformed', error: { code: -32600 } }]);
    }),
    RUNS,
  );
});

test('a message cut short is refused', () => {
  fc.assert(
    fc.property(message, fc.nat(), (value, place) => {
      const bytes = Buffer.from(JSON.stringify(value));
      const torn = bytes.subarray(0, 1 + (place % (bytes.length - 1)));
      expect(decode(torn)).toMatchObject([{ type: 'malformed', id: null, error: { code: -32700 } }]);
    }),
    RUNS,
  );
});

test('on a real socket, any bytes in any fragments get the same replies as in one frame', async () => {
  const amux = await startAmux({ maxMessageBurst: 1_000_000 });
  const { driver, agent } = await driving(amux);
  const observer = await amux.connect('observer');
  await observer.sync();
  const repliesTo = async (pieces) => {
    const before = observer.frames.length;
    for (const [index, piece] of pieces.entries()) observer.socket.send(piece, { fin: index === pieces.length - 1 });
    await observer.request('$/ping', {}, `after frame ${before}`);
    return observer.frames.slice(before, -1);
  };
  await fc.assert(
    fc.asyncProperty(anyBytes, cuts, async (bytes, places) => {
      expect(await repliesTo(cut(bytes, places))).toEqual(await repliesTo([bytes]));
    }),
    { ...RUNS, numRuns: 150 },
  );
  await agent.sync();
  expect(agent.messages.flatMap(({ method }) => method ?? [])).toEqual(['initialize', 'session/new']);
  expect(await runTurn(driver, agent, 'fine')).toEqual({ stopReason: 'end_turn' });
});
