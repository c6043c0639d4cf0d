// What the interop tests import: real agents and a real client, ready to run offline.
import { randomBytes } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { startModel } from './model/server.mjs';
import { PACKAGES } from './packages.mjs';
import { claude } from './recipes/claude.mjs';
import { codex } from './recipes/codex.mjs';
import { gemini } from './recipes/gemini.mjs';
import { hermes } from './recipes/hermes.mjs';
import { createSandbox, writeFile } from './sandbox.mjs';

const RECIPES = { hermes, gemini, claude, codex };

export const AGENTS = Object.keys(RECIPES);

/**
 * Starts a scripted model in this process and configures the agent for it. The caller starts the agent, from
 * `agentCmd` or `argv`, and stops it before `cleanup()`. Every start shares one home, so sessions can be loaded.
 */
export async function prepareAgent(name) {
  if (!AGENTS.includes(name)) throw new Error(`expected one of ${AGENTS.join(', ')}, got "${name}"`);
  const sandbox = createSandbox(name);
  const { home, cwd } = sandbox;
  const model = await startModel();
  const { args, env, files } = RECIPES[name]({ url: model.url, key: 'dummy-key' });
  for (const [file, content] of Object.entries(files)) writeFile(path.join(home, file), content);
  const argv = sandbox.argv(args, env);

  let serial = 0;
  const newPath = (stem) => path.join(cwd, `${stem}-${++serial}`);

  return {
    name,
    version: PACKAGES[name].version,
    agentCmd: argv.map(quote).join(' '),
    argv,
    cwd,
    home,
    modelRequests: model.requests,
    scriptCommand: () => scriptCommand(newPath('doomed')),
    scriptEdit: () => scriptEdit(`${newPath('edit')}.txt`),
    processes: sandbox.processes,
    scriptRead: () => scriptRead(`${newPath('note')}.txt`),
    async cleanup() {
      model.close();
      await sandbox.remove();
    },
  };
}

/** `argv(...args)` runs the acpx client as `nobody`, so its `--agent` command must be readable by that user. */
export function prepareAcpx() {
  const { argv, cwd, processes, remove } = createSandbox('acpx');
  return { version: PACKAGES.acpx.version, argv: (...args) => argv(args), cwd, processes, cleanup: remove };
}

// A recursive delete, because all four agents ask about it and Hermes runs milder commands unasked.
function scriptCommand(dir) {
  const reset = () => writeFile(path.join(dir, 'file.txt'), '');
  reset();
  const command = `rm -r ${path.basename(dir)}`;
  return { prompt: `<<shell ${command}>>`, command, ran: () => !fs.existsSync(dir), reset };
}

function scriptEdit(file) {
  return { prompt: `<<write ${file}>>`, path: file, ran: () => fs.existsSync(file) };
}

function scriptRead(file) {
  const content = `secret-${randomBytes(8).toString('hex')}`;
  writeFile(file, `${content}\n`);
  return { prompt: `<<read ${file}>>`, path: file, content };
}

const quote = (word) => (/^[\w@%+=:,./-]+$/.test(word) ? word : `'${word.replaceAll("'", "'\\''")}'`);
