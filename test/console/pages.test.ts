// What the console makes of pages must be what it makes of every frame.
import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { runNow } from '../../src/common/steps.js';
import { apply } from '../../src/console/model/apply.js';
import { prependPage, startAt } from '../../src/console/model/pages.js';
import { RoomState } from '../../src/console/model/room-state.js';
import { History } from '../../src/history/history.js';
import { readPage } from '../../src/history/pages/page.js';
import { makeNotification } from '../../src/protocol/notification.js';
import { RUNS } from '../support/fuzz.js';

const AUTHOR = { peerId: 'p', peerName: 'Phone', role: 'driver', identity: 'device:d-1' };
const UNBOUNDED = { maxBytes: Number.POSITIVE_INFINITY, maxTurns: Number.POSITIVE_INFINITY };
const event = (name, params) => [`amux/${name}`, params];
const update = (fields) => ['session/update', { sessionId: 's', update: fields }];
const textContent = (text) => [{ type: 'content', content: { type: 'text', text } }];

const word = fc.constantFrom('a ', 'é😀', '"\\\n', '\ud83d', '\ude00');
const padded = fc.tuple(word, fc.constantFrom(1, 400, 4000)).map(([text, times]) => text.repeat(times));
const toolCallId = fc.constantFrom('t1', 't2');
const fields = fc.record(
  {
    title: fc.option(word),
    status: fc.constantFrom('in_progress', 'completed', 'failed'),
    content: fc.oneof(
      padded.map(textContent),
      padded.map((newText) => [{ type: 'diff', path: '/a', newText }]),
    ),
    rawOutput: padded,
    _meta: fc.oneof(
      fc
        .tuple(fc.constantFrom('terminal_output', 'terminal_output_delta'), padded)
        .map(([key, data]) => ({ [key]: { data } })),
      fc.nat(2).map((code) => ({ terminal_exit: { exit_code: code } })),
    ),
  },
  { requiredKeys: [] },
);
const chunk = fc
  .tuple(fc.constantFrom('agent_message_chunk', 'agent_thought_chunk'), fc.constantFrom(undefined, 'm1'), word)
  .map(([sessionUpdate, messageId, text]) => [update({ sessionUpdate, messageId, content: { type: 'text', text } })]);
const toolUpdate = fc
  .tuple(toolCallId, fields)
  .map(([id, set]) => [update({ sessionUpdate: 'tool_call_update', toolCallId: id, ...set })]);
const request = fc.tuple(toolCallId, word).map(([id, title]) => [
  event('agent_request_opened', {
    requestId: 'r',
    requestMethod: 'session/request_permission',
    requestParams: { toolCall: { toolCallId: id, title, status: 'pending' } },
  }),
  event('agent_request_resolved', { requestId: 'r', verdict: 'allowed', resolvedBy: 'p', identity: AUTHOR.identity }),
]);
const other = fc.oneof(
  word.map((content) => [update({ sessionUpdate: 'plan', entries: [{ content, status: 'pending' }] })]),
  fc.nat().map((used) => [update({ sessionUpdate: 'usage_update', used })]),
  fc.nat(9).map((amount) => [update({ sessionUpdate: 'usage_update', cost: { amount, currency: 'USD' } })]),
  fc.constant([event('turn_cancelled', { cancelledBy: 'p' })]),
);
const turn = fc.tuple(
  fc.array(fc.oneof(chunk, chunk, toolUpdate, toolUpdate, request, other), { maxLength: 24, size: 'max' }),
  fc.boolean(),
);
const conversation = fc.array(turn, { minLength: 1, maxLength: 6 }).map((turns) => [
  event('peer_joined', AUTHOR),
  ...turns.flatMap(([steps, isCutShort], index) => [
    event('turn_started', {
      ...AUTHOR,
      amuxTurnId: `at-${index}`,
      content: [{ type: 'text', text: `prompt ${index}` }],
    }),
    ...['t1', 't2'].map((id) => update({ sessionUpdate: 'tool_call', toolCallId: id, title: 'call' })),
    ...steps.flat(),
    event('turn_complete', { amuxTurnId: `at-${index}`, stopReason: isCutShort ? 'error' : 'end_turn' }),
  ]),
]);

function historyOf(frames, bounds = UNBOUNDED) {
  const history = new History(bounds);
  history.startSegment({ number: 1, acpSessionId: 's', openedReplaySeq: 1 });
  for (const [method, params] of frames) {
    history.record(makeNotification(method, params), 0);
    history.log.trim();
  }
  return history;
}

function fromPages(history) {
  const pageBefore = (to) => runNow(readPage(history, { from: 1, to, hidden: 0, hasState: true }));
  const room = new RoomState();
  let pages = 1;
  startAt(room, pageBefore(history.log.nextSeq));
  for (; room.conversation.earlierSeq; pages++) prependPage(room, pageBefore(room.conversation.earlierSeq));
  return { room, pages };
}

function fromFrames(frames) {
  const room = new RoomState();
  for (const [method, params] of frames) apply(room, method, params);
  return room;
}

function shown({ conversation, plan, usage, failedTurn }) {
  const entries = conversation.slice(conversation.firstId, conversation.endId);
  expect(entries.map(({ id }) => id)).toEqual(entries.map((_, index) => conversation.firstId + index));
  return {
    entries: entries.map(({ id, revision, at, ...rest }) => rest),
    plan,
    usage,
    failedTurn: failedTurn?.content,
  };
}

test('any conversation looks the same from its pages as from its frames', () => {
  let paged = 0;
  fc.assert(
    fc.property(conversation, (frames) => {
      const { room, pages } = fromPages(historyOf(frames));
      if (pages > 1) paged++;
      expect(shown(room)).toEqual(shown(fromFrames(frames)));
    }),
    { ...RUNS, numRuns: RUNS.numRuns / 5 },
  );
  expect(paged).toBeGreaterThan(20);
});

test.each(['hermes', 'claude'])('what %s was recorded doing looks the same from its pages', (name) => {
  const lines = readFileSync(new URL(`../../bench/recorded/${name}.jsonl`, import.meta.url), 'utf8');
  const frames = [
    event('turn_started', { ...AUTHOR, content: [] }),
    ...lines
      .trim()
      .split('\n')
      .map((line) => update(JSON.parse(line).params.update)),
    event('turn_complete', { stopReason: 'end_turn' }),
  ];
  expect(shown(fromPages(historyOf(frames)).room)).toEqual(shown(fromFrames(frames)));
});

test('a command that only the content of its announcement gives whole outlasts its result', () => {
  const command = `echo ${'x'.repeat(100)}`;
  const title = `terminal: ${command.slice(0, 77)}...`;
  const frames = [
    update({
      sessionUpdate: 'tool_call',
      toolCallId: 't',
      kind: 'execute',
      title,
      content: textContent(`$ ${command}`),
    }),
    update({ sessionUpdate: 'tool_call_update', toolCallId: 't', status: 'completed', content: textContent('done') }),
  ];
  expect(fromPages(historyOf(frames)).room.conversation.at(0).call).toMatchObject({ command, text: 'done' });
});

test('a call that spans more than a page can hold is shown once, whole', () => {
  const filler = Array.from({ length: 80 }, (_, index) =>
    update({ sessionUpdate: 'tool_call', toolCallId: `f${index}`, rawOutput: 'x'.repeat(16_384) }),
  );
  const output = (data) => ({ toolCallId: 'task', _meta: { terminal_output: { data } } });
  const { room, pages } = fromPages(
    historyOf([
      event('turn_started', { ...AUTHOR, content: [] }),
      update({ sessionUpdate: 'tool_call', title: 'Explore', kind: 'think', ...output('one ') }),
      ...filler,
      update({ sessionUpdate: 'tool_call_update', status: 'completed', ...output('two') }),
    ]),
  );
  const { entries } = shown(room);
  expect([pages > 2, entries.length]).toEqual([true, 82]);
  expect(entries.at(-1).call).toMatchObject({
    title: 'Explore',
    kind: 'think',
    status: 'completed',
    streamed: 'one two',
  });
  expect(entries.filter(({ ending }) => ending)).toEqual([]);
});

test('entries that a page let go of come back, and stay while they are being read', () => {
  const frames = Array.from({ length: 20 }, (_, index) => [
    event('turn_started', { ...AUTHOR, content: [{ type: 'text', text: `prompt ${index}` }] }),
    update({ sessionUpdate: 'tool_call', toolCallId: 't', rawOutput: 'x'.repeat(1_000_000) }),
    event('turn_complete', { stopReason: 'end_turn' }),
  ]).flat();
  const history = historyOf(frames);
  const room = fromFrames(
    frames.map(([method, params], index) => [method, { ...params, _meta: { amux: { replaySeq: index + 1 } } }]),
  );
  const prompts = () => shown(room).entries.flatMap(({ text }) => text ?? []);
  expect(prompts().length).toBeLessThan(17);
  while (room.conversation.earlierSeq)
    prependPage(room, runNow(readPage(history, { from: 1, to: room.conversation.earlierSeq, hidden: 0 })));
  room.conversation.note('live');
  expect(prompts()).toEqual([...Array.from({ length: 20 }, (_, index) => `prompt ${index}`), 'live']);
  room.conversation.endAllowance();
  room.conversation.note('live');
  expect(prompts()).not.toContain('prompt 0');
});
