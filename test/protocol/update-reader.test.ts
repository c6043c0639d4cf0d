import { isUtf8 } from 'node:buffer';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { parseJson } from '../../src/protocol/json-text.js';
import { rawNotification } from '../../src/protocol/notification.js';
import { UpdateReader } from '../../src/protocol/update-reader.js';

const SEEDED = { seed: 20_261_220, numRuns: 1500 };
const openingOf = (id) =>
  `{"jsonrpc":"2.0","method":"session/update","params":{"sessionId":${JSON.stringify(id)},"update":`;
const lineOf = (id, inner) => Buffer.concat([openingOf(id), inner, '}}'].map((part) => Buffer.from(part)));

const sessionId = fc.constantFrom('s', 'séance "1"', '\ud83d', '');
const update = fc
  .tuple(fc.constantFrom('tool_call', 'agent_message_chunk', 7, {}, undefined), fc.json({ maxDepth: 2 }))
  .map(([sessionUpdate, json]) => `${JSON.stringify({ a: 1, sessionUpdate }).slice(0, -1)},"rawInput":${json}}`);
const PIECES = ['{', '}', '{}', '[]', 'null', '"', '\\', ',', ':', ' ', '\r', '\0', '\ufeff', '\ufffd', 'é', '🚀'];
const BREAKOUTS = ['},"id":1,"x":{"y":{', '},"sessionId":"other","x":{', '},"_meta":{', '},"update":{', '}}}{{{'];
const piece = fc.oneof(
  fc.constantFrom(...PIECES, ...BREAKOUTS, ',"sessionUpdate":"plan"', ',"__proto__":{"sessionUpdate":"plan"}'),
  fc.constantFrom([0xed, 0xa0, 0x80], [0xc0, 0xaf], [0xe2, 0x82]),
  fc.uint8Array({ maxLength: 1 }),
);
const damaged = fc.tuple(update, piece, fc.nat(), fc.boolean()).map(([text, inserted, place, isLast]) => {
  const bytes = Buffer.from(text);
  const at = isLast ? bytes.length - 1 : place % (bytes.length + 1);
  return Buffer.concat([bytes.subarray(0, at), Buffer.from(inserted), bytes.subarray(at)]);
});

function parsed(line) {
  const value = isUtf8(line) ? parseJson(line.toString()) : undefined;
  return value && rawNotification(value, line, 0, line.length);
}

function readerFor(id) {
  const reader = new UpdateReader();
  reader.learn(parsed(lineOf(id, '{}')));
  return reader;
}

/** Lines come in the middle of a read, between others. */
function read(reader, line) {
  return reader.read(Buffer.concat([Buffer.from('}}\n'), line, Buffer.from('\n}}')]), 3, 3 + line.length);
}

function expectSameAsParsing({ envelope, params, bytes, start, end }, line) {
  expect(envelope).toEqual(parsed(line).envelope);
  expect({ jsonrpc: '2.0', method: 'session/update', params }).toEqual(JSON.parse(line.toString()));
  expect(line.equals(bytes.subarray(start, end))).toBe(true);
}

test('any run of updates is read, and each is what parsing its whole line gives', () => {
  fc.assert(
    fc.property(sessionId, fc.array(update, { maxLength: 4 }), (id, updates) => {
      const reader = readerFor(id);
      for (const line of updates.map((inner) => lineOf(id, inner))) expectSameAsParsing(read(reader, line), line);
    }),
    SEEDED,
  );
});

test('other bytes in the place of the update are read exactly when they are one object in plain UTF-8', () => {
  const verdicts = new Set();
  fc.assert(
    fc.property(sessionId, damaged, (id, inner) => {
      const line = lineOf(id, inner);
      const notification = read(readerFor(id), line);
      const isObject = !`${inner}`.includes('\ufffd') && parseJson(`${inner}`) !== undefined;
      verdicts.add(isObject);
      expect(notification !== undefined).toBe(isObject);
      if (notification) expectSameAsParsing(notification, line);
    }),
    SEEDED,
  );
  expect(verdicts.size).toBe(2);
});

test('a change to any one byte around the update is noticed', () => {
  const line = lineOf('séance', '{}');
  for (let at = 0; at < line.length; at++) {
    for (let bit = 1; bit < 256; bit *= 2) {
      const changed = Buffer.from(line);
      changed[at] ^= bit;
      expect(read(readerFor('séance'), changed)).toBeUndefined();
    }
    expect(read(readerFor('séance'), line.subarray(0, at))).toBeUndefined();
  }
});

test('it follows the agent to another session, and starts again after a line that it could not read', () => {
  const reader = readerFor('first');
  const [line, withMeta] = [lineOf('second', '{}'), lineOf('second', '{},"_meta":{}')];
  expect(read(reader, line)).toBeUndefined();
  reader.learn(parsed(line));
  expectSameAsParsing(read(reader, line), line);
  expect(read(reader, withMeta)).toBeUndefined();
  reader.learn(parsed(line));
  expectSameAsParsing(read(reader, line), line);
});
