// What an approver is shown of the requests that real agents made: all that matters, and each thing once.
import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { subjectOf } from '../../src/client/requests/subject.js';
import { shortPath, shortTitle } from '../../src/console/text/paths.js';
import { callDetails } from '../../src/protocol/call-details.js';

const RECORDED = readFileSync(new URL('../fixtures/approvals/permission-requests.jsonl', import.meta.url), 'utf8')
  .trim()
  .split('\n')
  .map((line) => JSON.parse(line));

const recorded = (name, title) =>
  RECORDED.find(({ agent, message }) => agent === name && message.params.toolCall.title.startsWith(title)).message
    .params.toolCall;

function shown(toolCall, command) {
  const { text, input } = subjectOf(callDetails(toolCall, { command }), toolCall.kind, command);
  return [text, input && JSON.parse(input)];
}

const withInput = (toolCall, fields) => ({ ...toolCall, rawInput: { ...toolCall.rawInput, ...fields } });

test.each([
  ['hermes', 'recursive delete', 'rm -r doomed-1', 'recursive delete'],
  ['hermes', 'Approve edit', undefined, ''],
  ['claude', 'touch', 'touch allowed.txt', 'mock command\nLocation: /project/allowed.txt'],
  ['codex', 'touch', 'touch allowed.txt', 'Proposed Amendment: touch allowed.txt'],
  [
    'codex',
    'Read',
    'cat note.txt',
    'command failed; retry without sandbox?\nProposed Amendment: cat note.txt\nLocation: /project/note.txt',
  ],
  ['codex', 'Edit', undefined, ''],
])("%s's request “%s” has no raw input left, and does not repeat its command", (agent, title, command, text) => {
  expect(shown(recorded(agent, title), command)).toEqual([text, '']);
});

test('a description is still shown when the text says something else, or when there is no command', () => {
  const call = withInput(recorded('hermes', 'recursive delete'), { description: 'other' });
  expect(shown(call, 'rm -r doomed-1')).toEqual(['other\nrecursive delete', '']);
  expect(shown(withInput(call, { command: 'rm' }), 'rm')[0]).toContain('$ rm -r doomed-1');
  expect(shown({ rawInput: { description: 'A bug' } })).toEqual(['', { description: 'A bug' }]);
});

test("an edit's arguments are left out only when the diff says just what they do", () => {
  const content = [{ type: 'diff', path: '/p/a', oldText: 'x 1 1', newText: 'x $& 1' }];
  const edit = { mode: 'replace', path: '/p/a', old_string: '1', new_string: '$&', replace_all: false };
  const left = (fields, tool = 'patch') => shown({ content, rawInput: { tool, arguments: { ...edit, ...fields } } })[1];
  expect(left({})).toBe('');
  expect(left({ new_string: '2' })).toEqual({ old_string: '1', new_string: '2' });
  expect(left({ replace_all: true, path: '/p/b' })).toEqual({ replace_all: true, path: '/p/b' });
  expect(left({}, 'other')).toEqual({ tool: 'other', arguments: edit });
});

test("Codex's unknown fields, moves and deletions stay, and so do another tool's arguments of the same names", () => {
  const [command, edit] = [recorded('codex', 'touch'), recorded('codex', 'Edit')];
  const extra = { additional_permissions: { network: true } };
  expect(shown(withInput(command, extra), 'touch allowed.txt')[1]).toEqual(extra);
  expect(shown({ ...command, toolCallId: 'other' }, 'touch allowed.txt')[1]).toHaveProperty('turn_id');
  const left = (change) => shown(withInput(edit, { changes: { '/project/new.txt': change } }))[1];
  const update = { type: 'update', unified_diff: '@@ -0,0 +1 @@\n+written\n', move_path: null };
  expect(left(update)).toBe('');
  for (const change of [
    { ...update, move_path: '/etc/motd' },
    { ...update, unified_diff: '+unseen' },
    { type: 'add', content: 'unseen' },
    { type: 'delete', content: 'written\n' },
  ])
    expect(left(change)).toEqual({ changes: { '/project/new.txt': change } });
});

test('only a path inside the directory is shortened, and never into another', () => {
  expect([shortPath('/p/src/a', '/p'), shortTitle('patch (replace): /p/a b', '/p/')]).toEqual([
    'src/a',
    'patch (replace): a b',
  ]);
  for (const path of ['/p2/a', '/x/p/a', '/x: /p/a', '/p//etc/a', '/p/~/a', '/p/'])
    expect([shortPath(path, '/p'), shortTitle(`read: ${path}`, '/p')]).toEqual([path, `read: ${path}`]);
  expect([shortPath('/a', '/'), shortPath('/a', undefined)]).toEqual(['/a', '/a']);
});
