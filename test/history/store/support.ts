// Servers with a replay store, and what a newcomer finds in it.
import { mkdirSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { flagOf } from '../../../src/common/limits.js';
import { spawnAmux } from '../../support/cli.js';
import { prepareSite, startAmux } from '../../support/server.js';

/** `start` serves in this process, and `spawn` in one that can be killed. Both use the same files each time. */
export async function storeSite({ handlers, ...shared } = {}) {
  const site = await prepareSite({ handlers });
  const directory = join(site.home, 'replay');
  const options = { replayStore: directory, ...shared };
  const path = (name = 'default.jsonl') => join(directory, name);
  return {
    site,
    directory,
    path,
    earlierPath: (name) => {
      mkdirSync(path('default.earlier'), { recursive: true });
      return path(join('default.earlier', name));
    },
    lines: (name) => readFileSync(path(name), 'utf8').split('\n').slice(0, -1).map(JSON.parse),
    start: (more) => startAmux({ site, ...options, ...more }),
    spawn: () =>
      spawnAmux({ site, args: Object.entries(options).flatMap(([name, value]) => [flagOf(name), String(value)]) }),
  };
}

export const linesBytes = ({ directory, path }) =>
  readdirSync(directory, { recursive: true })
    .filter((name) => /\.jsonl(?:\.1)?$/.test(name))
    .reduce((sum, name) => sum + (statSync(path(name), { throwIfNoEntry: false })?.size ?? 0), 0);

export const drops = ({ site }) => site.audit().filter(({ event }) => event === 'history_dropped');

export async function kill(amux) {
  amux.child.kill('SIGKILL');
  await amux.child;
}

/** An observer that has been sent the whole log, with its stamps. */
export async function newcomer(amux, query) {
  const client = await amux.connect('observer', { since: 0, ...query });
  await client.sync();
  return Object.assign(client, { logId: client.messages[0].params.logId });
}

export const seqOf = ({ params }) => params?._meta?.amux.replaySeq;

/** The frames that a client has from the log, without comings and goings. */
export const conversationOf = (client) =>
  client.frames.filter((frame) => frame.includes('"replaySeq":') && !/"amux\/peer_(joined|left)"/.test(frame));
