import { expect, test } from 'vitest';
import { judge } from '../../bench/soak-verdict.mjs';

const samplesOf = (sample) => Array.from({ length: 600 }, (_, second) => sample(second));
const healthy = {
  samples: samplesOf((second) => ({ megabytes: Math.min(60 + second, 200) + (second % 7), descriptors: 40 })),
  counts: { turns: 1, stalls: 1, vanishings: 1, agentKills: 1, evictions: 1 },
  problems: [],
  idle: { before: 20, after: 20 },
  liveRooms: 0,
  leftBehind: 0,
  exitCode: 0,
  errors: [],
};

test('a run that warms up and then levels off passes', () => {
  expect(judge(healthy)).toEqual([]);
});

test.each([
  [/memory/, { samples: samplesOf((second) => ({ megabytes: 100 + second / 4, descriptors: 40 })) }],
  [/descriptors did not/, { samples: samplesOf((second) => ({ megabytes: 100, descriptors: second / 10 })) }],
  [/descriptors stayed/, { idle: { before: 20, after: 23 } }],
  [/room stayed live/, { liveRooms: 1 }],
  [/left behind/, { leftBehind: 1 }],
  [/did not exit/, { exitCode: null }],
  [/logged errors/, { errors: ['oops'] }],
  [/left open/, { problems: ['a: turn at-3 was left open'] }],
  [/no agentKills/, { counts: { ...healthy.counts, agentKills: 0 } }],
])('the verdict fails with %s', (failure, change) => {
  expect(judge({ ...healthy, ...change })).toEqual([expect.stringMatching(failure)]);
});
