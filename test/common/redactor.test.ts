import { expect, test } from 'vitest';
import { Redactor } from '../../src/common/redactor.js';
import { newToken } from '../../src/credentials/secrets.js';

function remembering(...secrets) {
  const redactor = new Redactor();
  for (const secret of secrets) redactor.remember(secret);
  return redactor;
}

test('a token that amux made is masked although it was never seen', () => {
  expect(remembering().mask(`?token=${newToken()}&room=a`)).toBe('?token=[redacted]&room=a');
});

test('a secret is masked where JSON has escaped it', () => {
  const secret = 'with "quotes" and \\';
  expect(remembering(secret).mask(JSON.stringify({ secret }))).toBe('{"secret":"[redacted]"}');
});

test('a secret that begins with another is masked whole', () => {
  expect(remembering('family-token', 'family-token-9f8a').mask('family-token-9f8a')).toBe('[redacted]');
});

test("any number of issued tokens leaves the auth file's masked", () => {
  const redactor = remembering('from-the-auth-file', ...Array.from({ length: 5000 }, newToken));
  expect(redactor.mask('from-the-auth-file')).toBe('[redacted]');
});
