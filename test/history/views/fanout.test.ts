import { Writable } from 'node:stream';
import { setImmediate as tick } from 'node:timers/promises';
import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { expect, onTestFinished, test, vi } from 'vitest';
import { History } from '../../../src/history/history.js';
import { Fanout } from '../../../src/history/views/fanout.js';
import { makeNotification } from '../../../src/protocol/notification.js';

const LIMITS = { maxBacklogBytes: 4 * 1024 * 1024, stallTimeoutSeconds: 30 };

function room() {
  const history = new History({ maxBytes: 64 * 1024, maxTurns: Number.POSITIVE_INFINITY });
  const fanout = new Fanout(history.log, LIMITS, {
    prepare: () => history.log.nextSeq,
    isStoreBehind: () => false,
    setAgentPaused() {},
  });
  return {
    log: history.log,
    subscribe({ reads }) {
      const peer = { writes: [], closing: undefined };
      peer.socket = new Writable({
        write(bytes, _encoding, done) {
          peer.writes.push(bytes);
          if (reads) done();
        },
      });
      const { socket } = peer;
      const close = (closing) => Object.assign(peer, { closing });
      peer.outbox = fanout.open({
        get isBlocked() {
          return socket.writableLength >= socket.writableHighWaterMark;
        },
        isOpen: () => !peer.closing,
        write: (frames) => socket.write(frames),
        cork: () => socket.cork(),
        uncork: () => socket.uncork(),
        onDrain(listener) {
          socket.on('drain', listener);
          return () => socket.off('drain', listener);
        },
        close,
      });
      fanout.follow(peer.outbox, { stamped: true, hidden: 0 });
      return peer;
    },
    async announce(peerId) {
      const before = history.log.position;
      history.record(makeNotification('amux/peer_joined', { roomId: 'r', peerId }), 0);
      fanout.allowDelay(history.log.position - before);
      fanout.schedule();
      await Promise.resolve();
    },
    /** Resolves at the point where Node would make its next read from the agent. */
    async read(count, size) {
      for (let sent = 0; sent < count; sent++) {
        history.record(makeNotification('_x/y', { sessionId: 's', text: 'x'.repeat(size) }), 0);
        fanout.schedule();
      }
      await Promise.resolve();
    },
  };
}

test('updates that come together go out as one write, in bytes that subscribers share', async () => {
  const { subscribe, read } = room();
  const [first, second] = [subscribe({ reads: true }), subscribe({ reads: true })];
  await read(10, 100);
  expect([first.writes.length, second.writes.length]).toEqual([1, 1]);
  expect(String(first.writes[0]).match(/replaySeq/g)).toHaveLength(10);
  expect(second.writes[0].buffer).toBe(first.writes[0].buffer);
  expect(second.writes[0].byteOffset).toBe(first.writes[0].byteOffset);
});

test('full reads in one turn of the event loop are delivered together, by the end of that turn', async () => {
  const { subscribe, read } = room();
  const peer = subscribe({ reads: true });
  await read(320, 130);
  await read(320, 130);
  expect(peer.writes).toEqual([]);
  await tick();
  expect(String(Buffer.concat(peer.writes)).match(/replaySeq/g)).toHaveLength(640);
});

/** A room that has just been told of three arrivals. `toldOf` gives the peer ids in each write to a subscriber. */
async function afterArrivals(size) {
  vi.useFakeTimers({ toFake: ['setTimeout'] });
  onTestFinished(() => vi.useRealTimers());
  const { subscribe, announce, read } = room();
  const peers = Array.from({ length: size }, () => subscribe({ reads: true }));
  for (const peerId of 'abc') await announce(peerId);
  const toldOf = (index) => peers[index].writes.map((bytes) => `${bytes}`.match(/(?<="peerId":")\w/g)?.join(''));
  return { peers, toldOf, read };
}

test('a small room is told of each arrival at once', async () => {
  expect((await afterArrivals(31)).toldOf(30)).toEqual(['a', 'b', 'c']);
});

test('a crowd is told of one arrival at once, and of those that follow it together', async () => {
  const { toldOf } = await afterArrivals(40);
  expect(toldOf(39)).toEqual(['a']);
  await vi.advanceTimersByTimeAsync(10);
  expect(toldOf(39)).toEqual(['a', 'bc']);
  await vi.runAllTimersAsync();
  expect(toldOf(39)).toEqual(['a', 'bc']);
});

test('neither a reply nor an update waits for the arrivals before it, or overtakes them', async () => {
  const { peers, toldOf, read } = await afterArrivals(40);
  peers[0].outbox.send('{"peerId":"r"}');
  await Promise.resolve();
  expect([toldOf(0), toldOf(1)]).toEqual([['a', 'bc', 'r'], ['a']]);
  await read(1, 10);
  expect(toldOf(1)).toEqual(['a', 'bc']);
  expect(String(peers[1].writes[1])).toMatch(/"c".*_x\/y/s);
});

test('a dropped subscriber whose socket lingers keeps none of the log alive', async () => {
  setFlagsFromString('--expose-gc');
  const { log, subscribe, read } = room();
  const [stalled, reader] = [subscribe({ reads: false }), subscribe({ reads: true })];
  await read(10, 50_000);
  const block = new WeakRef(log.tail);
  for (let round = 0; round < 10; round++) await read(10, 50_000);
  await tick();
  runInNewContext('gc')();
  expect(block.deref()).toBeUndefined();
  expect([stalled.closing?.code, reader.closing]).toEqual([4408, undefined]);
});
