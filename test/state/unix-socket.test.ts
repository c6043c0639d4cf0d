import { join } from 'node:path';
import { expect, onTestFinished, test, vi } from 'vitest';
import { isListening, listenPrivately } from '../../src/state/unix-socket.js';
import { scratch } from '../support/scratch.js';

const fs = await vi.importActual('node:fs');
const watcher = vi.hoisted(() => ({ look() {} }));

// The real functions, with a look at the disk on both sides of each call.
vi.mock('node:fs', async (importOriginal) => {
  const watched = (call) =>
    function (...args) {
      watcher.look();
      const result = call.apply(this, args);
      watcher.look();
      return result;
    };
  const entries = Object.entries(await importOriginal());
  return Object.fromEntries(entries.map(([name, value]) => [name, name.endsWith('Sync') ? watched(value) : value]));
});

async function listen(path) {
  const listener = await listenPrivately(path, (socket) => socket.destroy());
  onTestFinished(() => listener?.close());
  return listener;
}

/** Each socket under the folder, as `open` if another user could reach it. */
function socketsIn(folder, isReachable = true) {
  return fs.readdirSync(folder).flatMap((name) => {
    const stats = fs.lstatSync(join(folder, name));
    const isOpen = isReachable && (stats.mode & 0o077) !== 0;
    return stats.isDirectory() ? socketsIn(join(folder, name), isOpen) : [isOpen ? 'open' : 'private'];
  });
}

test.each(['s', 'long'.repeat(40)])('at no step can another user reach a socket, even under umask 0', async (name) => {
  const umask = process.umask(0);
  const folder = join(scratch(), name);
  fs.mkdirSync(folder, { mode: 0o777 });
  const seen = new Set();
  watcher.look = () => socketsIn(folder).map((state) => seen.add(state));
  try {
    await listen(join(folder, 'desk.sock'));
  } finally {
    watcher.look = () => {};
    process.umask(umask);
  }
  expect([...seen]).toEqual(['private']);
  expect(fs.readdirSync(folder)).toEqual(['desk.sock']);
  expect(await isListening(join(folder, 'desk.sock'))).toBe(true);
});

test('of several that start together, one gets the path', async () => {
  const path = join(scratch(), 's');
  const listeners = await Promise.all([listen(path), listen(path), listen(path)]);
  expect(listeners.filter(Boolean)).toHaveLength(1);
  expect(await isListening(path)).toBe(true);
});

test("closing does not remove a successor's socket", async () => {
  const path = join(scratch(), 's');
  const first = await listen(path);
  fs.rmSync(path);
  await listen(path);
  await first.close();
  expect(await isListening(path)).toBe(true);
});
