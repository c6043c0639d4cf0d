import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { expect, test } from 'vitest';
import { buildProgram } from '../../src/cli/main.js';

const UNIT = join(import.meta.dirname, '../../deploy/amux.service');

test('the unit passes systemd-analyze verify without a remark', async () => {
  const { exitCode, all } = await execa('systemd-analyze', ['verify', UNIT], { all: true, reject: false });
  expect({ exitCode, remarks: all.split('\n').filter((line) => line.includes('amux')) }).toEqual({
    exitCode: 0,
    remarks: [],
  });
});

test('the unit gives amux only flags that it has', () => {
  const flags = readFileSync(UNIT, 'utf8').match(/--[a-z-]+/g);
  expect(flags).toContain('--agent-cmd');
  expect(buildProgram().options.map(({ long }) => long)).toEqual(expect.arrayContaining(flags));
});
