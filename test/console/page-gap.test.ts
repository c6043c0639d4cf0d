import { expect, test } from 'vitest';
import { startAt } from '../../src/console/model/pages.js';
import { RoomState } from '../../src/console/model/room-state.js';

test('a stretch that the server could not store is marked, and what came before it stays', () => {
  const prompt = (text) => ({
    method: 'amux/turn_started',
    params: { amuxTurnId: text, peerId: 'p', content: [{ type: 'text', text }] },
  });
  const room = new RoomState();
  const history = [prompt('before'), { method: 'amux/replay_gap', params: { firstReplaySeq: 9 } }, prompt('after')];
  startAt(room, { logId: 'log', replaySeq: 9, peers: [], history });
  expect(room.conversation.slice(0, 3).map(({ text }) => text)).toEqual([
    'before',
    "Messages are missing here: the server's disk was full",
    'after',
  ]);
});
