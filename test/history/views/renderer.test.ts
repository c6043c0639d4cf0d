import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Receiver } from 'ws';
import { History } from '../../../src/history/history.js';
import { Cursor } from '../../../src/history/log/cursor.js';
import { View } from '../../../src/history/views/view.js';
import { rawNotification } from '../../../src/protocol/notification.js';

const SESSION = 'séance/1';
const TIME = Date.UTC(2025, 0, 2, 3, 4, 5, 678);
// Pairs share a moment, and these cross the end of a second, in both directions.
const timeOf = (index) => TIME + [0, 321, 322, 329, 421, 1][index >> 1];

// Ways to write a notification. $M is its method, $S its session id, and $U its update.
const LAYOUTS = [
  '{"jsonrpc":"2.0","method":$M,"params":{"sessionId":$S,"update":$U}}',
  '{"method":$M,"jsonrpc":"2.0","params":{"update":$U,"sessionId":$S}}',
  '{"params":{"sessionId":$S,"update":$U},"method":$M,"jsonrpc":"2.0"}',
  '{"jsonrpc": "2.0", "method": $M, "params": {"sessionId": $S, "update": $U} }',
  '{"jsonrpc":"2.0","method":$M,"params":{"sessionId":$S,"update":$U,"_meta":{"own":1}}}',
  '{"jsonrpc":"2.0","method":$M,"params":{"sessionId":$S,"update":$U},"0":{}}',
  '{"x":1,"jsonrpc":"2.0","method":$M,"params":{"sessionId":$S,"update":$U},"x":{}}',
];

const line = fc
  .record({
    layout: fc.constantFrom(...LAYOUTS),
    method: fc.constantFrom('session/update', 'session/update', '_vendor/progress'),
    id: fc.constantFrom(`"${SESSION}"`, `"${SESSION}"`, '"s\\u00e9ance\\/1"', '"a subagent"'),
    // Sizes on both sides of where a frame's header grows.
    padding: fc.oneof(fc.nat(40), fc.integer({ min: 65_300, max: 65_450 })),
    hasDecoy: fc.boolean(),
  })
  .map(({ layout, method, id, padding, hasDecoy }) => {
    const update = { t: 'x'.repeat(padding), rawInput: hasDecoy ? { sessionId: SESSION } : undefined };
    return layout.replace('$M', `"${method}"`).replace('$S', id).replace('$U', JSON.stringify(update));
  });

const spec = fc.record({
  stamped: fc.boolean(),
  hidden: fc.constant(0),
  acp: fc.constantFrom(undefined, ...[SESSION, 'room'].map((sessionId) => ({ sessionId, canApprove: false }))),
});

function deliver(lines, viewSpec, firstSeq) {
  const history = new History({ maxBytes: Number.POSITIVE_INFINITY, maxTurns: Number.POSITIVE_INFINITY });
  history.startSegment({ number: 1, acpSessionId: SESSION });
  history.log.nextSeq = firstSeq;
  const [view, cursor, texts] = [new View(viewSpec), new Cursor(history.log), []];
  const receiver = new Receiver().on('message', (data) => texts.push(String(data)));
  for (const [index, text] of lines.entries()) {
    const bytes = Buffer.from(text);
    history.record(rawNotification(JSON.parse(text), bytes, 0, bytes.length), timeOf(index));
    if (index % 3 !== 0 && index < lines.length - 1) continue;
    for (let slice = cursor.take(history.log.nextSeq); slice; slice = cursor.take(history.log.nextSeq)) {
      receiver.write(view.framesOf(slice));
    }
  }
  return texts;
}

test('every view holds what parsing, changing and serialising would give, and else the very same bytes', () => {
  const firstSeq = fc.constantFrom(1, 95, 999_995, 2 ** 31 - 5, 2 ** 40);
  fc.assert(
    fc.property(fc.array(line, { maxLength: 12 }), spec, firstSeq, (lines, { stamped, hidden, acp }, first) => {
      const texts = deliver(lines, { stamped, hidden, acp }, first);
      expect(texts).toHaveLength(lines.length);
      for (const [index, text] of lines.entries()) {
        const wanted = JSON.parse(text);
        const translates = acp?.sessionId === 'room' && wanted.params.sessionId === SESSION;
        const amux = { recordedAt: new Date(timeOf(index)).toISOString(), replaySeq: first + index };
        if (translates) wanted.params.sessionId = 'room';
        if (stamped) wanted.params._meta = { ...wanted.params._meta, amux };
        if (translates || stamped) expect(JSON.parse(texts[index])).toEqual(wanted);
        else expect(texts[index]).toBe(text);
      }
    }),
    { seed: 7, numRuns: 150 },
  );
});
