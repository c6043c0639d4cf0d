import { lstatSync, mkdirSync, readdirSync, readFileSync, symlinkSync, utimesSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { readStateText, updateStateFile, writePrivateFile } from '../../src/state/files.js';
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
