// The benchmark's figures mean something only if its client notices a stream that is wrong.
import { expect, test } from 'vitest';
import { amux, limit, measure, plainRelay, playing } from '../../bench/servers.mjs';
import { CYCLE, updateLine } from '../../bench/updates.mjs';

const BRIEF = { subscribers: 2, traffic: 'chunks', seconds: 0.01 };

/** The plain relay, with the agent's output passed through a sed script. */
const tampered = (script) => (port) => {
  const [node, relay] = plainRelay(port);
  return [node, relay, port, 'sh', '-c', `"$0" agent.mjs | sed -u '${script}'`, node];
};

test.each([
  ['the limit', limit, 'amux'],
  ['amux', amux, 'translated'],
])('the load client gets a figure from %s', async (_name, server, style) => {
  const { perSecond } = await measure(server, 'throughput', { ...BRIEF, style });
  expect(perSecond).toBeGreaterThan(0);
});

test.each([
  ['lost', '/#00000040/d', 'Expected update 40, and got 41'],
  ['repeated', '/#00000040/p', 'Expected update 41, and got 40'],
  ['late', '/#00000040/{h;d};/#00000041/G', 'Expected update 40, and got 41'],
])('a %s update fails the run', async (_name, script, message) => {
  await expect(measure(tampered(script), 'throughput', BRIEF)).rejects.toThrow(message);
});

test.each(['claude', 'hermes'])('amux passes on every update that was recorded from %s', async (recording) => {
  const { perSecond } = await measure(playing(recording, amux), 'throughput', { ...BRIEF, recording, seconds: 0.1 });
  expect(perSecond).toBeGreaterThan(0);
});

test('a lost update of a recording fails the run', async () => {
  const server = playing('hermes', tampered('/"text":" wait"/d'));
  await expect(measure(server, 'throughput', { ...BRIEF, recording: 'hermes' })).rejects.toThrow(
    'Expected recorded update',
  );
});

test('everyone in a crowd is told of everyone else', async () => {
  const { cpu } = await measure(amux, 'joining', { count: 40 }, { crowd: 40 });
  expect(cpu).toBeGreaterThan(0);
});

test.each(['chunks', 'varied'])('%s traffic has differing texts and averages 200 bytes', (traffic) => {
  const lines = Array.from({ length: CYCLE }, (_, number) => updateLine(number, traffic));
  expect(Math.round(Buffer.byteLength(lines.join('')) / CYCLE)).toBe(200);
  const words = lines.map((line) => JSON.parse(line).params.update.content.text.replace(/^#\d+/, ''));
  expect(new Set(words).size).toBeGreaterThan(CYCLE / 10);
});
