import { describe, expect, test } from 'vitest';
import { startAmux, tokenOf } from '../support/server.js';
import { CASES, methodsInSchemas } from './expected-outcomes.js';
import { expectColumn, WAYS } from './matrix-runner.js';

test("every method in the SDK's schemas has an expected outcome", () => {
  const methods = methodsInSchemas();
  // One that only v1 has, one that only v2 has, and an unstable one.
  expect(methods).toEqual(expect.arrayContaining(['session/load', 'tool_call/cancel', 'providers/set']));
  expect(methods.filter((method) => !CASES.some((each) => each.method === method))).toEqual([]);
});

describe.each([
  ['observer', 'observer'],
  ['driver', 'driver'],
  ['approving-driver', 'driver'],
  ['approver', 'approver'],
  ['admin', 'admin'],
])('the %s may send what the role allows and nothing else', (column, role) => {
  test.each(WAYS)('in the $dialect dialect, as a $form', async (way) => {
    const amux = await startAmux();
    await expectColumn(amux, { open: (query) => amux.open(tokenOf(column), query), column, role, ...way });
  });
});
