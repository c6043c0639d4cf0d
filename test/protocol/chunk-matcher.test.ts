import { isUtf8 } from 'node:buffer';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ChunkMatcher } from '../../src/protocol/chunk-matcher.js';
import { parseJson } from '../../src/protocol/json-text.js';
import { rawNotification } from '../../src/protocol/notification.js';

const SEEDED = { seed: 20_240_611, numRuns: 1500 };
const OPEN = '{"jsonrpc":"2.0","method":"session/update","params":{"sessionId":"s","update":{';
const TYPE = '"sessionUpdate":"agent_message_chunk"';

// `@` stands for the inside of a string.
const CHUNKS = [
  `${OPEN}${TYPE},"content":{"type":"text","text":"@"}}}}`,
  `${OPEN}"content":{"text":"@","type":"text"},"messageId":"é-1",${TYPE}}}}`,
  `${OPEN}${TYPE},"content":{"type":"text","text":"@"}},"_meta":{"a":1}}}`,
  '{"params": {"update": {"content": {"text": "@"}}, "sessionId": "s"}, "method": "session/update", "jsonrpc": "2.0"}',
];
// In these, the first thing that looks like the chunk's text is not.
const DECOYS = [
  `${OPEN}"rawOutput":{"text":"@"},${TYPE},"content":{"type":"text","text":"fixed"}}}}`,
  `${OPEN}${TYPE},"content":{"text":"@","text":"fixed"}}}}`,
  `${OPEN}${TYPE},"content":{"text":"@","text":"?"}}}}`,
  `${OPEN}${TYPE},"a\\"text":"@","content":{"text":"fixed"}}}}`,
];

const PIECES = ['a', ' ', '"', '\\', '\\"', '\\\\', '\\n', '\\/', '\\x', '\\u', '\\u00e9', '\\uD83D', '\\u12g4', '0f'];
const BREAKOUTS = ['"},"sessionUpdate":"tool_call","x":{"y":"', '"}}},"id":1,"x":{"y":{"z":{"w":"', '"}}}}'];
const piece = fc.oneof(
  fc.constantFrom(...PIECES, ...BREAKOUTS, '\t', '\x7f', 'é', '完', '🚀', '\ufffd').map((text) => Buffer.from(text)),
  // A surrogate, an overlong form, and a character cut short.
  fc.constantFrom([0xed, 0xa0, 0x80], [0xc0, 0xaf], [0xe2, 0x82]).map((bytes) => Buffer.from(bytes)),
  fc.uint8Array({ maxLength: 1 }),
);
const anyBody = fc.array(piece, { maxLength: 5 }).map((pieces) => Buffer.concat(pieces));
const validBody = fc.string({ unit: 'binary' }).map((text) => Buffer.from(JSON.stringify(text).slice(1, -1)));

function lineOf(template, body) {
  const [before, after] = template.split('@');
  return Buffer.concat([Buffer.from(before), Buffer.from(body), Buffer.from(after)]);
}

function parsed(line) {
  const value = isUtf8(line) ? parseJson(line.toString()) : undefined;
  return value && rawNotification(value, line, 0, line.length);
}

function matcherFor(template) {
  const matcher = new ChunkMatcher();
  matcher.learn(parsed(lineOf(template, 'first')));
  return matcher;
}

/** Lines come in the middle of a read, between others. */
function match(matcher, line) {
  return matcher.match(Buffer.concat([Buffer.from('"}\n'), line, Buffer.from('\n{"')]), 3, 3 + line.length);
}

function expectSameAsParsing(matched, line, template) {
  const { envelope, params } = parsed(line);
  expect({ envelope: matched.envelope, params: matched.params }).toEqual({ envelope, params });
  const model = JSON.parse(lineOf(template, 'first').toString());
  model.params.update.content.text = params.update.content.text;
  expect(JSON.parse(line.toString())).toEqual(model);
}

test('any chunk that differs only in its text is recognised, and is what parsing gives', () => {
  fc.assert(
    fc.property(fc.constantFrom(...CHUNKS), validBody, (template, body) => {
      const line = lineOf(template, body);
      expectSameAsParsing(match(matcherFor(template), line), line, template);
    }),
    SEEDED,
  );
});

test('other bytes in the place of the text are recognised exactly when they are one valid string', () => {
  fc.assert(
    fc.property(fc.constantFrom(...CHUNKS), anyBody, (template, body) => {
      const line = lineOf(template, body);
      const matched = match(matcherFor(template), line);
      expect(matched !== undefined).toBe(isUtf8(body) && typeof parseJson(`"${body}"`) === 'string');
      if (matched) expectSameAsParsing(matched, line, template);
    }),
    SEEDED,
  );
});

test.each(CHUNKS)('a change to any one byte outside the text is noticed in %s', (template) => {
  const matcher = matcherFor(template);
  const line = lineOf(template, '');
  expect(match(matcher, line)).toBeDefined();
  for (let at = 0; at < line.length; at++) {
    for (let bit = 1; bit < 256; bit *= 2) {
      const changed = Buffer.from(line);
      changed[at] ^= bit;
      expect(match(matcher, changed)).toBeUndefined();
    }
    expect(match(matcher, Buffer.concat([line.subarray(0, at), line.subarray(at + 1)]))).toBeUndefined();
  }
});

test.each(DECOYS)('another field called text is not taken for the text in %s', (template) => {
  expect(match(matcherFor(template), lineOf(template, 'second'))).toBeUndefined();
});

test('streaming is recognised again after a long run of chunks that were all different', () => {
  const matcher = new ChunkMatcher();
  for (let id = 0; id < 1000; id++) matcher.learn(parsed(lineOf(CHUNKS[1].replace('é-1', String(id)), 'x')));
  const line = lineOf(CHUNKS[0], 'x');
  let misses = 0;
  for (; misses < 1000 && !match(matcher, line); misses++) matcher.learn(parsed(line));
  expect(misses).toBeLessThanOrEqual(256);
});
