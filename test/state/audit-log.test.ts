import { mkdirSync, readdirSync, readFileSync, rmSync, truncateSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Redactor } from '../../src/common/redactor.js';
import { AuditLog } from '../../src/state/audit.js';
import { scratch } from '../support/scratch.js';

const SECRET = 'a-secret-of-some-length';

function open() {
  const folder = scratch();
  const path = join(folder, 'audit.jsonl');
  const redactor = new Redactor();
  redactor.remember(SECRET);
  const log = { error: vi.fn(), warn: vi.fn() };
  const text = () => readFileSync(path, 'utf8');
  const lines = () =>
    text()
      .trim()
      .split('\n')
      .map((line) => JSON.parse(line));
  return { folder, path, log, text, lines, audit: new AuditLog(folder, redactor, log) };
}

test('it is rotated at 10 MiB, and five old files are kept in order', () => {
  const { folder, path, audit, lines } = open();
  for (let number = 1; number <= 7; number++) {
    audit.record({ event: 'connected', number });
    if (number < 7) truncateSync(path, 10 * 1024 * 1024);
  }
  const firstIn = (name) => JSON.parse(readFileSync(join(folder, name)).subarray(0, 200).toString().split('\n')[0]);
  expect(readdirSync(folder).map((name) => `${name} ${firstIn(name).number}`)).toEqual([
    'audit.jsonl 7',
    ...[1, 2, 3, 4, 5].map((age) => `audit.jsonl.${age} ${7 - age}`),
  ]);
  expect(lines()).toHaveLength(1);
});

test('a flood of refusals is summarised for as long as it lasts, and hides nothing else', () => {
  vi.useFakeTimers();
  onTestFinished(() => void vi.useRealTimers());
  const { audit, lines } = open();
  const flood = (count) => {
    for (let sent = 0; sent < count; sent++)
      audit.record({ event: 'refused', identity: 'noisy', method: 'x'.repeat(999) });
  };
  flood(1000);
  audit.record({ event: 'refused', identity: 'quiet' });
  audit.record({ event: 'permission', identity: 'noisy' });
  vi.advanceTimersByTime(10_000);
  flood(500);
  vi.advanceTimersByTime(20_000);
  flood(1);
  expect(lines()[0].method).toBe(`${'x'.repeat(512)}…`);
  expect(lines().slice(200)).toMatchObject([
    { event: 'refused', identity: 'quiet' },
    { event: 'permission' },
    { event: 'refusals_summarised', identity: 'noisy', count: 800 },
    { event: 'refusals_summarised', identity: 'noisy', count: 500 },
    { event: 'refused', identity: 'noisy' },
  ]);
});

test('no part of a secret is left where long text is cut', () => {
  const { audit, text } = open();
  audit.record({ event: 'permission', command: 'x'.repeat(64 * 1024 - 15) + SECRET.repeat(2) });
  expect(text()).toContain('x[redacted]');
  expect(text()).not.toContain(SECRET.slice(0, 5));
});

test('text that could forge a line or repaint a terminal is escaped, and reads back the same', () => {
  const { audit, text, lines } = open();
  const command = 'ls\n{"event":"forged"}\x1b[2J\x9b2J\u202e\u2028';
  audit.record({ event: 'permission', command });
  expect(text()).toMatch(/^[ -~]+\n$/);
  expect(lines()).toMatchObject([{ command }]);
});

test('a line torn by an earlier server does not spoil the next', () => {
  const { path, audit, text } = open();
  writeFileSync(path, '{"v":1,"ti');
  audit.record({ event: 'connected' });
  expect(JSON.parse(text().split('\n')[1])).toMatchObject({ event: 'connected' });
});

test("while the file cannot be written, entries go to the server's log", () => {
  const { path, audit, log, lines } = open();
  mkdirSync(path);
  audit.record({ event: 'connected' });
  audit.record({ event: 'permission', command: 'ls' });
  expect(log.error).toHaveBeenCalledOnce();
  expect(log.warn.mock.calls.map(([{ entry }]) => entry.event)).toEqual(['connected', 'permission']);
  rmSync(path, { recursive: true });
  audit.record({ event: 'disconnected' });
  expect(lines()).toMatchObject([{ event: 'disconnected' }]);
});
