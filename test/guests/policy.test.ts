import { expect, test } from 'vitest';
import { toolProblem } from '../../src/access/guest-policy.js';

const guest = (...allowedTools) => ({
  name: 'guest:1',
  role: 'guest',
  guest: { allowedTools, autoApprove: false, expiresAt: 100 },
});

test.each([
  ['*', 'shell', undefined, true],
  ['read', 'read', undefined, true],
  ['READ', 'read', 'Grep', true],
  ['translate', 'other', 'Translate', true],
  ['shell:bash', 'shell', 'Bash', true],
  ['shell:exec', 'shell', 'shell:exec', true],
  ['shell', 'other', 'shell:exec', true],
  ['read', 'edit', undefined, false],
  ['execute', 'shell', undefined, false],
  ['translate', 'other', undefined, false],
  ['translate', 'other', 'translate_all', false],
  ['trans*', 'other', 'translate', false],
  ['shell:bash', 'shell', undefined, false],
  ['read:bash', 'shell', 'Bash', false],
  ['read', 'shell', 'read', false],
  ['read', 'shell', 'read:cat', false],
  ['read', 'edit', 'read', false],
  ['read', 'edit', 'read:file', false],
])('the pattern %s on a %s call named %s: %s', (pattern, category, name, isAllowed) => {
  expect(toolProblem(guest(pattern), { category, name }, 0)).toBe(
    isAllowed ? undefined : `Tool '${name ?? category}' not in guest scope`,
  );
});

test("the owner's roles are allowed, the anonymous denied, and a guest only until expiry", () => {
  const tool = { category: 'shell' };
  for (const role of ['observer', 'driver', 'approver', 'admin'])
    expect(toolProblem({ name: 'me', role }, tool, 0)).toBeUndefined();
  expect(toolProblem(undefined, tool, 0)).toBeDefined();
  expect(toolProblem(guest(), tool, 0)).toBeDefined();
  expect([99, 100].map((now) => toolProblem(guest('*'), tool, now))).toEqual([undefined, 'Guest access has expired']);
});
