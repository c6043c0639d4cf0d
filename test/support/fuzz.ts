// Inputs for the fuzz tests. AMUX_FUZZ_SEED and AMUX_FUZZ_RUNS make a longer or a different search.
import fc from 'fast-check';

export const RUNS = {
  seed: Number(process.env.AMUX_FUZZ_SEED ?? 4408),
  numRuns: Number(process.env.AMUX_FUZZ_RUNS ?? 1000),
};

/** What JSON gives back, so without -0. */
export const jsonValue = fc
  .jsonValue({ maxDepth: 5, stringUnit: 'binary' })
  .map((value) => JSON.parse(JSON.stringify(value)));

const jsonrpc = fc.constant('2.0');
const id = fc.oneof(fc.integer(), fc.string({ unit: 'binary' }));
const params = fc.record({ value: jsonValue }, { noNullPrototype: true });
export const message = fc.oneof(
  fc.record({ jsonrpc, id, method: fc.string(), params }),
  fc.record({ jsonrpc, params, method: fc.string() }),
  fc.record({ result: jsonValue, jsonrpc, id }),
);

const piece = fc.oneof(
  fc.uint8Array({ maxLength: 20 }),
  fc.constantFrom('\n', '\n', '\r\n', '\r', ' ', '"', '\\', '\\"', '{', '}', '[', ']', ',', ':', '😀', '\ufeff', '\0'),
  message.map((value) => `${JSON.stringify(value)}\n`),
  fc.tuple(message, fc.nat(80)).map(([value, length]) => JSON.stringify(value).slice(0, length)),
  jsonValue.map((value) => JSON.stringify(value)),
);

/** Noise, whole messages and torn ones, mixed. */
export const anyBytes = fc
  .array(piece, { maxLength: 12 })
  .map((pieces) => Buffer.concat(pieces.map((bytes) => Buffer.from(bytes))));

export const cuts = fc.array(fc.nat(), { maxLength: 40, size: 'max' });

export function cut(bytes, places) {
  const ends = [...places.map((place) => place % (bytes.length + 1)).sort((a, b) => a - b), bytes.length];
  return ends.map((end, index) => bytes.subarray(ends[index - 1] ?? 0, end));
}

export function depthOf(value) {
  return typeof value === 'object' && value !== null ? 1 + Math.max(0, ...Object.values(value).map(depthOf)) : 0;
}
