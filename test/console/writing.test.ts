import { expect, test } from 'vitest';
import { leadsOutside } from '../../src/access/links.js';
import { commandsOf, complete, matchingCommands, triggerAt } from '../../src/console/model/completion.js';
import { blocksOf, draftOf, linkTo, withoutSent } from '../../src/console/model/draft.js';

test.each([
  ['@|', '@X '],
  ['see (@ap|p) now', 'see (@X ) now'],
  ['one\n@src/a| two', 'one\n@X two'],
  ['/co|', '/X '],
  ['me@example|', undefined],
  ['and /co|', undefined],
  ['/tmp/a|', undefined],
  ['@a |', undefined],
])('%j completes to %j', (marked, expected) => {
  const text = marked.replace('|', '');
  const trigger = triggerAt(text, marked.indexOf('|'));
  expect(trigger && complete(text, trigger, 'X').text).toBe(expected);
});

test('commands are those allowed, with the closest first', () => {
  const commands = commandsOf([{ name: 'autocompact' }, { name: 'compact' }, { name: 'yolo' }, { name: 5 }, null]);
  const names = (allowed, query) => matchingCommands(commands, allowed, query).map(({ value }) => value);
  expect(names(undefined, 'Comp')).toEqual(['compact', 'autocompact']);
  expect(names(['compact', 'help'], '')).toEqual(['compact']);
  expect(names([], '')).toEqual([]);
});

test.each(['a b.ts', 'c#/d?.md', '100%.txt', 'é;1.ts', 'app/[id]/$x.tsx'])('the gate accepts a link to %s', (path) => {
  const place = { cwd: '/my project', realPath: (given) => given, exists: () => false };
  const { uri } = linkTo(place.cwd, path);
  expect(decodeURIComponent(new URL(uri).pathname)).toBe(`/my project/${path}`);
  expect(leadsOutside(uri, place)).toBe(false);
});

test('a file is sent once, and only while the text names it', () => {
  const link = linkTo('/p', 'a.ts');
  const linksOf = (text) => blocksOf({ text, attachments: [link, link] }).slice(1);
  expect(linksOf('Read @a.ts.')).toEqual([link]);
  expect(['Read a.ts', '@a.tsx', '@a.ts.map'].flatMap(linksOf)).toEqual([]);
});

test('what was added while a prompt was on its way stays', () => {
  const [first, second] = ['1', '2'].map((data) => ({ type: 'image', data }));
  const sent = { text: 'see @a', attachments: [first, linkTo('/p', 'a')] };
  const draft = { text: 'see @a\nnext', attachments: [...sent.attachments, second] };
  expect(withoutSent(draft, sent)).toEqual({ text: 'next', attachments: [second] });
});

test('a prompt that comes back from the queue goes again with every attachment, and then leaves the box', () => {
  const attachments = [
    linkTo('/p', 'named'),
    linkTo('/p', 'unnamed'),
    { type: 'resource', resource: { uri: 'file:///p/a', text: 'A' } },
    { type: 'audio', mimeType: 'audio/wav', data: 'AA==' },
  ];
  const draft = draftOf({ text: 'see @named', attachments });
  expect(blocksOf(draft).slice(1)).toEqual(attachments);
  expect(withoutSent(draft, draft)).toEqual({ text: '', attachments: [] });
});
