import { expect, test } from 'vitest';
import { UsedIds } from '../../src/room/members/used-ids.js';

test('an id is kept for its credential while that is valid, and until it has used 256 newer ones', () => {
  const valid = new Set(['ann', 'bob', 'cy']);
  const used = new UsedIds((name) => valid.has(name));
  used.add('phone', 'ann');
  expect(['ann', 'bob'].map((name) => used.belongsToAnother('phone', name))).toEqual([false, true]);
  valid.delete('ann');
  expect(used.belongsToAnother('phone', 'bob')).toBe(false);
  for (const peerId of ['phone', 'laptop', 'phone']) used.add(peerId, 'bob');
  for (let number = 0; number < 255; number++) used.add(`tab-${number}`, 'bob');
  expect(['phone', 'laptop'].map((peerId) => used.belongsToAnother(peerId, 'cy'))).toEqual([true, false]);
});

test('a newcomer costs a few checks of credentials, however many came before', () => {
  let checks = 0;
  const used = new UsedIds((name) => ++checks > 0 && name.startsWith('person'));
  for (let number = 0; number < 1000; number++) {
    expect(used.belongsToAnother(`phone-${number}`, `person-${number}`)).toBe(false);
    used.add(`phone-${number}`, `person-${number}`);
  }
  expect(checks).toBeLessThan(10_000);
  expect(used.belongsToAnother('phone-0', 'person-1')).toBe(true);
});
