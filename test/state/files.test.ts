import { lstatSync, mkdirSync, readdirSync, readFileSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { readStateText, updateStateFile, writePrivateFile } from '../../src/state/files.js';
import { appendToList, removeFromList } from '../../src/state/json-edits.js';
import { scratch } from '../support/scratch.js';
import { prepareSite, startAmux } from '../support/server.js';

const newPath = () => join(scratch(), 'state.json');

test.each([
  ['damaged', '{"version": 1, "devi', /devices\.json is not valid JSON/],
  ['newer', '{"version": 99}', /devices\.json has format version 99/],
])('a %s file stops start-up with its name, is left as it was, and frees the directory', async (_, text, complaint) => {
  const site = await prepareSite();
  mkdirSync(site.stateDir);
  writeFileSync(join(site.stateDir, 'devices.json'), text);
  await expect(startAmux({ site })).rejects.toThrow(complaint);
  expect(readFileSync(join(site.stateDir, 'devices.json'), 'utf8')).toBe(text);
  expect(readdirSync(site.stateDir).filter((name) => /lock|sock/.test(name))).toEqual([]);
});

test('an edit that lands during an update is kept', () => {
  const path = newPath();
  writeFileSync(path, 'a');
  updateStateFile(path, (text) => {
    if (text === 'a') writeFileSync(path, 'b');
    return `${text}+`;
  });
  expect(readFileSync(path, 'utf8')).toBe('b+');
  expect(readdirSync(dirname(path))).toEqual(['state.json']);
});

test('a file that never stops changing is left to its other writer', () => {
  const path = newPath();
  const edit = (text = '') => {
    writeFileSync(path, `${text}.`);
    return 'mine';
  };
  expect(() => updateStateFile(path, edit)).toThrow('keeps changing');
  expect(readFileSync(path, 'utf8')).toMatch(/^\.+$/);
});

test('the lock of a writer that died does not block the next', () => {
  const path = newPath();
  mkdirSync(`${path}.lock`);
  utimesSync(`${path}.lock`, 0, 0);
  updateStateFile(path, () => 'mine');
  expect(readFileSync(path, 'utf8')).toBe('mine');
});

test('a linked file is written through its link, and a dangling link is not taken for no file', () => {
  const [link, target] = [newPath(), newPath()];
  symlinkSync(target, link);
  expect(() => readStateText(link)).toThrow('Cannot read the state file');
  writeFileSync(target, 'old');
  writePrivateFile(link, 'new');
  expect([lstatSync(link).isSymbolicLink(), readFileSync(target, 'utf8')]).toEqual([true, 'new']);
});

test.each([
  ['{"a": []}', '{"a": [\n    9\n  ]}'],
  ['{"a": [1 // one, two\n]}', '{"a": [1, // one, two\n    9\n  ]}'],
  ['{"a": [1, /* ] */ ]}\r\n', '{"a": [1, /* ] */\r\n    9\r\n  ]}\r\n'],
])('appending to %j keeps its comments in place', (before, after) => {
  expect(appendToList(before, 'a', 9)).toBe(after);
});

test.each([
  ['{"a": [1]}', 0, '{"a": []}'],
  ['{"a": [1,]}', 0, '{"a": []}'],
  ['{"a": [\n  1,\n  // two\n  2\n]}', 0, '{"a": [\n  // two\n  2\n]}'],
  ['{"a": [\n  1, // one, two\n  2\n]}', 1, '{"a": [\n  1 // one, two\n]}'],
  ['{"a": [1, 2 /* , */, 3]}', 1, '{"a": [1,  /* , */ 3]}'],
])('removing from %j at %i keeps its comments', (before, index, after) => {
  expect(removeFromList(before, 'a', index)).toBe(after);
});
