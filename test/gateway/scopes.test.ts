import fc from 'fast-check';
import { expect, test } from 'vitest';
import { ROLES } from '../../src/access/identity.js';
import { MATRIX, may } from '../../src/access/matrix.js';
import { mayEnter } from '../../src/access/rooms.js';
import { narrowToRole, narrowToScopes, scopeProblem } from '../../src/access/scopes.js';

const GUEST_ROOM = 'guest-0123456789abcdef';
const ROOMS = ['a', 'b', GUEST_ROOM];

const role = fc.constantFrom(...ROLES, 'guest');
const identity = fc
  .record({ role, canApprove: fc.boolean(), rooms: fc.option(fc.subarray(ROOMS), { nil: undefined }) })
  .map((fields) => ({ name: 'me', ...fields, ...(fields.role === 'admin' && { rooms: undefined }) }));
const scopes = fc.oneof(
  fc.constant(['*']),
  fc.subarray(['view', 'prompt', 'approve', 'admin', ...ROOMS.map((room) => `room:${room}`)], { minLength: 1 }),
);

function abilitiesOf(who) {
  const powers = Object.keys(MATRIX);
  return [
    ...powers.filter((power) => may(who, power)),
    ...powers.filter((power) => may(who, power, 'another')).map((power) => `${power} for another`),
    ...[...ROOMS, 'unlisted'].filter((room) => mayEnter(who, room)),
  ];
}

test('no chain of roles and scopes ever adds a power or a room', () => {
  fc.assert(
    fc.property(identity, fc.array(fc.oneof(role, scopes), { minLength: 1, maxLength: 5 }), (start, wishes) => {
      let held = start;
      for (const wish of wishes) {
        if (Array.isArray(wish) && scopeProblem(held.role, wish)) continue;
        const next = (Array.isArray(wish) ? narrowToScopes(held, wish) : narrowToRole(held, wish)) ?? held;
        expect(abilitiesOf(held)).toEqual(expect.arrayContaining(abilitiesOf(next)));
        expect(next.name).toBe('me');
        held = next;
      }
    }),
    { seed: 6, numRuns: 2000 },
  );
});
