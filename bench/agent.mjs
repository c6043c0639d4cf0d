// An ACP agent whose prompt is JSON, `{count, traffic}` or `{count, perSecond}`, and which sends that many updates.
// With BENCH_RECORDING in its environment, they are that recording's, over and over.
import { writeSync } from 'node:fs';
import { createInterface } from 'node:readline';
import { readRecording } from './recorded/recording.mjs';
import { CYCLE, MARK, NUMBER_DIGITS, SESSION_ID, timedLine, updateLine } from './updates.mjs';

const LINES_PER_WRITE = 512;
const cycles = new Map();
const neverSignalled = new Int32Array(new SharedArrayBuffer(4));
const recording = process.env.BENCH_RECORDING && readRecording(process.env.BENCH_RECORDING);
let sent = 0;

for await (const line of createInterface({ input: process.stdin })) {
  const { id, method, params } = JSON.parse(line);
  if (id !== undefined) write(Buffer.from(`${JSON.stringify({ jsonrpc: '2.0', id, result: run(method, params) })}\n`));
}

function run(method, params) {
  if (method === 'initialize') return { protocolVersion: 1, agentCapabilities: {} };
  if (method === 'session/new') return { sessionId: recording?.sessionId ?? SESSION_ID };
  if (method !== 'session/prompt') return {};
  const { count, traffic, perSecond } = JSON.parse(params.prompt[0].text);
  if (perSecond) pace(count, perSecond);
  else if (recording) play(count, recording);
  else flood(count, traffic);
  return { stopReason: 'end_turn' };
}

function pace(count, perSecond) {
  const start = performance.now();
  for (let index = 1; index <= count; index++) {
    Atomics.wait(neverSignalled, 0, 0, start + (index * 1000) / perSecond - performance.now());
    write(Buffer.from(`${timedLine(sent++)}\n`));
  }
}

/** Writes numbers into prepared lines, so that the agent takes next to none of the machine. */
function flood(count, traffic) {
  if (!cycles.has(traffic)) cycles.set(traffic, prepareCycle(traffic));
  const { bytes, starts, lastDigitAt } = cycles.get(traffic);
  for (const goal = sent + count; sent < goal; ) {
    const first = sent % CYCLE;
    const end = Math.min(CYCLE, first + LINES_PER_WRITE, first + goal - sent);
    for (let index = first; index < end; index++) {
      for (let rest = sent++, at = starts[index] + lastDigitAt; rest > 0; rest = (rest / 10) | 0) {
        bytes[at--] = 0x30 + (rest % 10);
      }
    }
    write(bytes.subarray(starts[first], starts[end]));
  }
}

function play(count, { bytes, starts, length }) {
  for (const goal = sent + count; sent < goal; ) {
    const first = sent % length;
    const end = Math.min(length, first + LINES_PER_WRITE, first + goal - sent);
    write(bytes.subarray(starts[first], starts[end]));
    sent += end - first;
  }
}

function prepareCycle(traffic) {
  const lines = Array.from({ length: CYCLE }, (_, index) => Buffer.from(`${updateLine(index, traffic)}\n`));
  const starts = [0];
  for (const line of lines) starts.push(starts.at(-1) + line.length);
  return { bytes: Buffer.concat(lines), starts, lastDigitAt: lines[0].indexOf(MARK) + NUMBER_DIGITS };
}

function write(bytes) {
  for (let done = 0; done < bytes.length; ) done += writeSync(1, bytes, done);
}
