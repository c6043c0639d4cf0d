import { expect, test } from 'vitest';
import { apply } from '../../src/console/model/apply.js';
import { changedFiles } from '../../src/console/model/changed-files.js';
import { RoomState } from '../../src/console/model/room-state.js';
import { isReport, outputOf } from '../../src/console/model/tool-output.js';
import { statusOf } from '../../src/console/model/tool-status.js';
import { describeTokens, percentUsed } from '../../src/console/model/usage.js';
import { standingOf } from '../../src/console/model/wording.js';

const PHONE = { peerId: 'p', peerName: 'Kitchen phone', role: 'approver', identity: 'device:d-1' };
const text = (text) => ({ type: 'text', text });
const content = (block) => [{ type: 'content', content: block }];
const diff = (path, oldText, newText) => [{ type: 'diff', path, oldText, newText }];

function page() {
  const room = new RoomState();
  const event = (name, params) => apply(room, `amux/${name}`, params);
  const update = (sessionUpdate, fields, sessionId = 's1') =>
    apply(room, 'session/update', { sessionId, update: { sessionUpdate, ...fields } });
  const entries = () => room.conversation.slice(0, room.conversation.endId);
  event('segment_started', { acpSessionId: 's1' });
  return {
    room,
    event,
    update,
    entries,
    last: () => entries().at(-1),
    tool: (toolCallId, fields) => update('tool_call_update', { toolCallId, ...fields }),
    switchTo(acpSessionId) {
      event('segment_ended', { endReason: 'new_session' });
      event('segment_started', { acpSessionId });
    },
    ask(toolCall, verdict) {
      const requestId = toolCall.toolCallId;
      event('agent_request_opened', {
        requestId,
        requestMethod: 'session/request_permission',
        requestParams: { toolCall },
      });
      if (verdict) event('agent_request_resolved', { requestId, verdict, resolvedBy: 'p', identity: PHONE.identity });
    },
  };
}

test.each(['terminal_output', 'terminal_output_delta'])('output in _meta.%s grows, and is shown once', (key) => {
  const { tool, last } = page();
  for (const data of ['one\n\x1b[3', '2mtwo\x1b[0m\n']) tool('t', { _meta: { [key]: { data } } });
  expect(outputOf(last().call)).toBe('one\ntwo');
  tool('t', { status: 'completed', rawOutput: { stdout: 'one' }, _meta: { terminal_exit: { exit_code: 2 } } });
  expect([outputOf(last().call), statusOf(last())]).toEqual(['one\ntwo', ['failed', 'Exit 2']]);
  for (const [again, shown] of [
    ['one\n\x1b[32mtwo\x1b[0m\n', 'one\ntwo'],
    ['```console\none\ntwo\n```', 'one\ntwo'],
    ['evicted\none\ntwo', 'evicted\none\ntwo'],
    ['Counts to two', 'Counts to two\none\ntwo'],
  ]) {
    tool('t', { content: content(text(again)) });
    expect(outputOf(last().call)).toBe(shown);
  }
});

test('endless output keeps its end, and says so', () => {
  const { tool, last } = page();
  for (let step = 0; step < 30; step++) {
    tool('t', { _meta: { terminal_output: { data: `${'x'.repeat(100_000)}\nstep ${step}\n` } } });
  }
  expect(outputOf(last().call)).toMatch(/^\[Earlier output is no longer kept\].*step 29$/s);
  expect(last().size).toBeLessThan(600_000);
});

test('an image is shown from its own bytes, and otherwise named', () => {
  const { update, tool, last } = page();
  const image = { type: 'image', mimeType: 'image/png', data: 'AAAA' };
  const said = (block) => {
    update('agent_message_chunk', { content: block, messageId: String(last()?.id) });
    return last().source ?? last().text;
  };
  expect(said(image)).toBe('data:image/png;base64,AAAA');
  expect(said({ ...image, data: '', uri: 'https://example.com/a.png' })).toBe('[image: https://example.com/a.png]');
  expect(said({ ...image, mimeType: 'image/svg+xml' })).toBe('[image, of a kind that is not shown]');
  expect(said({ ...image, data: 'A'.repeat(8_000_001) })).toBe('[image, too large to show]');
  expect(said({ type: 'resource', resource: { uri: 'file:///My%20Notes/%E6%97%A5%FF.md' } })).toContain('/My Notes/');
  expect(said({ type: 'resource_link', name: '%E6%97%A5%20100%.md' })).toBe('[attachment: 日 100%.md]');
  tool('t', { content: content(image), rawOutput: [image] });
  expect([last().call.images, outputOf(last().call)]).toEqual([['data:image/png;base64,AAAA'], '']);
});

test("a plan is not repeated as output, and cannot hide another tool's arguments", () => {
  const { tool, last } = page();
  tool('a', { kind: 'switch_mode', rawInput: { plan: '# P', planFilePath: '/p' }, content: content(text('# P')) });
  expect([last().call.plan, outputOf(last().call)]).toEqual(['# P', '']);
  tool('b', { kind: 'other', rawInput: { plan: 'basic', charge: 900 } });
  expect(last().call.plan).toBe('');
});

test('a late update of an earlier session is kept out, until the room goes back to it', () => {
  const { room, update, switchTo, last } = page();
  switchTo('s2');
  update('agent_message_chunk', { content: text('late') });
  update('plan', { entries: [{ content: 'late' }] });
  expect([last().text, room.plan]).toEqual(['New session', []]);
  switchTo('s1');
  update('agent_message_chunk', { content: text('back') });
  expect(last().text).toBe('back');
});

test.each([
  ['end_turn', 'Ended', 1],
  ['cancelled', 'Interrupted', 0],
])('an edit with no result, in a turn that ends with %s, reads %s', (stopReason, word, files) => {
  const { event, tool, entries } = page();
  tool('t', { kind: 'edit', content: diff('a', '1', '2') });
  event('turn_complete', { stopReason });
  expect([statusOf(entries()[0]), changedFiles(entries(), '/p').length]).toEqual([['idle', word], files]);
});

test('stopping a turn does not interrupt a call that the agent had gone on from', () => {
  const { event, update, tool, entries } = page();
  tool('t', { kind: 'edit' });
  update('agent_thought_chunk', { content: text('Next, the tests') });
  event('turn_complete', { stopReason: 'cancelled' });
  expect(statusOf(entries()[0])).toEqual(['idle', 'Ended']);
});

test('changed files hold each edit that was made, once, and none that was not', () => {
  const { tool, ask, entries } = page();
  tool('1', { status: 'completed', content: diff('/p/a', 'v1', 'v2') });
  ask({ toolCallId: '2', content: diff('a', 'v2', 'v3') }, 'allowed');
  tool('3', { status: 'completed', content: diff('/p/a', 'v2', 'v3') });
  tool('4', { status: 'completed', content: diff('/p/a', 'part', 'other') });
  ask({ toolCallId: '5', content: diff('/p/denied', '', 'x') }, 'denied');
  ask({ toolCallId: '6', content: diff('/p/waiting', '', 'x') });
  tool('7', { status: 'failed', content: diff('/p/failed', '', 'x') });
  tool('8', { status: 'completed', content: diff('/p2/new', null, 'x') });
  const summary = ({ path, changes }) => [path, ...changes.map(({ oldText, newText }) => `${oldText}>${newText}`)];
  expect(changedFiles(entries(), '/p').map(summary)).toEqual([
    ['a', 'v1>v3', 'part>other'],
    ['/p2/new', 'undefined>x'],
  ]);
});

test('the cost outlasts updates without one, odd values are ignored, and a new session starts afresh', () => {
  const { room, update, switchTo } = page();
  update('usage_update', { used: 1, size: 200_000, cost: { amount: 0.314, currency: 'USD' } });
  update('usage_update', { used: 84_200, size: 200_000 });
  update('usage_update', { used: 'x', size: -1, cost: { amount: 1, currency: 'credits' } });
  const { usage } = room;
  expect([percentUsed(usage), describeTokens(usage), usage.cost]).toEqual([42, '84.2K of 200K tokens', '$0.31']);
  switchTo('s2');
  expect(room.usage).toEqual({});
});

test('a device goes by its name, also after it has left, and cannot pass for a token of the auth file', () => {
  const { event, ask, last } = page();
  event('peer_joined', PHONE);
  event('peer_left', PHONE);
  ask({ toolCallId: 't' }, 'allowed');
  expect(last().decision).toMatchObject({ text: 'Allowed by Kitchen phone', identity: 'device:d-1' });
  expect(standingOf(PHONE)).toBe('approver · device');
  expect(standingOf({ peerName: 'Ann', role: 'guest', identity: 'guest:g-1' })).toBe('guest');
  expect(standingOf({ peerName: 'Ann', role: 'driver', identity: 'ci' })).toBe('driver · ci');
});

test('a request with an empty input and no content still shows the plan that its call announced', () => {
  const { room, tool, ask } = page();
  tool('t', {
    kind: 'switch_mode',
    rawInput: { plan: '# Steps', planFilePath: '/p' },
    content: content(text('# Steps')),
  });
  ask({ toolCallId: 't', rawInput: {}, content: [] });
  expect(room.approvals.all[0].subject).toEqual({
    plan: '# Steps',
    text: '',
    diffs: [],
    input: '{\n  "planFilePath": "/p"\n}',
  });
});

test("a command of Hermes's is one entry, with the whole command, its own output and its exit code", () => {
  const { update, ask, tool, entries } = page();
  const command = 'rm -r build; cat notes.md';
  const announcement = { kind: 'execute', title: 'terminal: rm -r…', content: content(text(`$ ${command}`)) };
  update('tool_call', { toolCallId: 't', ...announcement });
  const shown = () => entries().map((entry) => [entry.call.title, outputOf(entry.call), statusOf(entry)[1]]);
  expect(shown()).toEqual([[command, '', 'Running']]);
  ask({ toolCallId: 'perm-check-1', kind: 'execute', rawInput: { command } }, 'allowed');
  const printed = '- **a:** b\n- **exit_code:** 0';
  const result = `terminal result\n- **output:** ${printed}\n- **exit_code:** 2\n- **approval:** Approved`;
  tool('t', { status: 'failed', content: content(text(result)) });
  expect(shown()).toEqual([[command, `${printed}\n\napproval: Approved`, 'Exit 2']]);
  expect(entries()[0].decision.verdict).toBe('allowed');
  tool('t', { status: 'completed', content: content(text('terminal result\n- **exit_code:** 0')) });
  expect(shown()).toEqual([[command, '', 'Done']]);
});

test('a restarted Hermes asks under an id that it has used, and the earlier edit stays as it was', () => {
  const { room, event, update, ask, entries } = page();
  const edit = (path, verdict) =>
    ask({ toolCallId: 'edit-approval-1', kind: 'edit', content: diff(path, '1', '2') }, verdict);
  update('tool_call', { toolCallId: 'a', kind: 'edit', locations: [{ path: 'a' }] });
  edit('/p/a', 'allowed');
  event('turn_complete', { stopReason: 'end_turn' });
  update('tool_call', { toolCallId: 'c', kind: 'edit', locations: [{ path: '/p/c' }] });
  edit('/p/b');
  expect(entries().map(({ call, decision }) => [call.changes[0]?.path, decision?.verdict])).toEqual([
    ['/p/a', 'allowed'],
    [undefined, undefined],
    ['/p/b', 'waiting'],
  ]);
  expect(room.approvals.all[0].call.changes).toMatchObject([{ path: '/p/b' }]);
  expect(changedFiles(entries(), '/p')).toMatchObject([{ path: 'a' }]);
});

test('an allowed command is running until it or its turn ends', () => {
  const { event, ask, entries } = page();
  ask({ toolCallId: 't', kind: 'execute', status: 'pending' }, 'allowed');
  expect(statusOf(entries()[0])).toEqual(['running', 'Running']);
  event('turn_complete', { stopReason: 'end_turn' });
  expect(statusOf(entries()[0])).toEqual(['idle', 'Allowed']);
});

test("a report is Markdown, but a file's or a command's text is not, and a title is not its own output", () => {
  const kinds = ['other', 'execute', 'read', 'search'];
  expect(kinds.filter((kind) => isReport({ kind }, '**Todo list**\n- a'))).toEqual(['other']);
  expect(isReport({ kind: 'other' }, '# a\n2 ** 3 ** 4')).toBe(false);
  const { tool, last } = page();
  tool('t', { title: 'Which one?', content: content(text('Which one?')) });
  expect(outputOf(last().call)).toBe('');
});

test('a mode that is also a config option is listed once, and follows whichever changed last', () => {
  const { room, event, update } = page();
  const ids = ['auto', 'plan', 'default'];
  const configOptions = (currentValue) => [
    { id: 'mode', category: 'mode', currentValue, options: ids.map((value) => ({ value })) },
  ];
  const modes = { currentModeId: 'auto', availableModes: ids.map((id) => ({ id })) };
  const values = () => room.settings.all.map(({ value }) => value);
  room.settings.load({ modes, configOptions: configOptions('auto') });
  update('config_option_update', { configOptions: configOptions('plan') });
  expect(values()).toEqual(['plan']);
  event('mode_changed', { modeId: 'default' });
  event('config_changed', { configOptions: configOptions('plan') });
  expect(values()).toEqual(['default']);
});

test("a request's locations are listed as its files, and not again as text", () => {
  const { room, ask } = page();
  ask({ toolCallId: 't', locations: [{ path: '/p/a' }] });
  expect(room.approvals.all[0]).toMatchObject({ call: { paths: ['/p/a'] }, subject: { text: '' } });
});

test('a question takes the place of a call that only asks it, and leaves any other call', () => {
  const { event, update, tool, entries } = page();
  const questions = [{ question: 'Which database?' }, { question: 'Which port?' }];
  const requestedSchema = { type: 'object', properties: { first: { type: 'string', title: 'Database' } } };
  for (const [toolCallId, rawInput] of Object.entries({ ask: { questions }, deploy: { target: 'staging' } })) {
    update('tool_call', { toolCallId, title: toolCallId, kind: 'other', rawInput });
    event('agent_request_opened', {
      requestId: toolCallId,
      requestMethod: 'elicitation/create',
      requestParams: { mode: 'form', toolCallId, message: 'Please answer.', requestedSchema },
    });
    const result = { action: 'accept', content: { first: 'SQLite' } };
    event('agent_request_resolved', { requestId: toolCallId, result, resolvedBy: 'p', identity: PHONE.identity });
    tool(toolCallId, { status: 'completed', content: content(text('The user has answered.')) });
  }
  expect(entries()).toMatchObject([
    { type: 'question', text: 'Which database?\nWhich port?', answers: [{ title: 'Database', text: 'SQLite' }] },
    { type: 'tool', call: { title: 'deploy', status: 'completed' } },
    { type: 'question', text: 'Please answer.' },
  ]);
});

test("the result of an edit of Hermes's is shown only when it says more than the diff", () => {
  const { tool, last } = page();
  const receipt = '✅ patch completed for `a`\nFiles: `/p/a`';
  tool('t', { content: diff('/p/a', 'old', 'new') });
  tool('t', { content: content(text(receipt)) });
  expect(outputOf(last().call)).toBe('');
  tool('t', { content: content(text(receipt.replace('\n', '\nReplacements: 3\n'))) });
  expect(outputOf(last().call)).toContain('Replacements: 3');
});
