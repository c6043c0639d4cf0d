// What stored rooms cost a server that starts, and what the first visit to a long one costs the others.
import { once } from 'node:events';
import { mkdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { Worker } from 'node:worker_threads';
import { connect, converse, endOf, inTemporaryFolder, serving, UPDATES_PER_TURN } from '../history/conversations.mjs';
import { counted, judged, milliseconds, short, table } from '../markdown.mjs';
import { memoryOf } from '../proc.mjs';
import { mediansOf } from '../rounds.mjs';
import { withServer } from '../servers.mjs';

const ROOM_COUNTS = [0, 30, 300];
const ROOM_TURNS = 4;
const [MOST_EXTRA_MS, MOST_EXTRA_MB] = [200, 15];
const LONG_UPDATES = 400_000;
const LONG_TURNS = Math.ceil(LONG_UPDATES / UPDATES_PER_TURN);
const MOST_HOLD_UP_MS = 20;

export async function stored({ repeats }) {
  return [
    await inTemporaryFolder((folder) => starting(folder, repeats * 3)),
    await inTemporaryFolder((folder) => visiting(folder, repeats)),
  ];
}

async function starting(folder, repeats) {
  const sample = join(folder, 'sample');
  await converse(serving(sample), 0, ROOM_TURNS);
  const trials = ROOM_COUNTS.map((count) => {
    const store = join(folder, String(count));
    copyRoom(sample, store, count);
    const note = ({ pid, startMilliseconds }) => ({ took: startMilliseconds, megabytes: memoryOf(pid).resident / 1e6 });
    return [count, () => withServer(serving(store), note)];
  });
  const results = await mediansOf(Object.fromEntries(trials), repeats);
  const roomSize = `${(statSync(join(sample, 'default.jsonl')).size / 1e6).toFixed(1)} MB`;
  const rows = ROOM_COUNTS.map((count) => {
    const { took, megabytes } = results[count];
    return [
      count === 0 ? 'An empty store' : `${count} rooms of ${roomSize}`,
      judged(milliseconds(took), took - results[0].took <= MOST_EXTRA_MS),
      judged(`${short(megabytes)} MB`, megabytes - results[0].megabytes <= MOST_EXTRA_MB),
    ];
  });
  return table(
    ['', `Start (target: ${MOST_EXTRA_MS} ms more at most)`, `RSS (target: ${MOST_EXTRA_MB} MB more at most)`],
    rows,
  );
}

/** With neither an index nor a record, as a store from before those is. */
function copyRoom(sample, store, count) {
  mkdirSync(store, { mode: 0o700 });
  for (const ending of ['.jsonl', '.state.json']) {
    const content = readFileSync(join(sample, `default${ending}`), 'utf8');
    for (let number = 0; number < count; number++)
      writeFileSync(
        join(store, `room-${number}${ending}`),
        content.replace(/("roomId": ?)"default"/g, `$1"room-${number}"`),
      );
  }
}

async function visiting(store, repeats) {
  const server = serving(store, '--max-replay-bytes', '256MB');
  await converse(server, 0, LONG_TURNS, { isKilled: true });
  const trial = (visit, hasIndex) => async () => {
    // A server that is stopped after a visit leaves an index.
    if (hasIndex) await converse(server, 0, 0);
    else rmSync(join(store, 'default.index.json'), { force: true });
    return withServer(server, (running) => whilePinging(running, () => visit(running)));
  };
  const results = await mediansOf(
    {
      'The newest page': trial((running) => takePage(running, 'observer'), true),
      'The newest page, with no index': trial((running) => takePage(running, 'observer'), false),
      'A whole replay, with no index': trial(takeReplay, false),
      'The newest page, while the agent starts': trial((running) => takePage(running, 'driver'), true),
      'For comparison: an empty room, while the agent starts': () =>
        inTemporaryFolder((empty) =>
          withServer(serving(empty), (running) => whilePinging(running, () => startAgent(running))),
        ),
    },
    repeats,
  );
  return table(
    [
      `A first visit to ${counted(LONG_UPDATES)} stored updates`,
      'Takes',
      `Longest wait of another room (target: under ${MOST_HOLD_UP_MS} ms)`,
    ],
    Object.entries(results).map(([name, { took, longest }]) => [
      name,
      milliseconds(took),
      judged(milliseconds(longest), longest < MOST_HOLD_UP_MS),
    ]),
  );
}

async function whilePinging({ port, tokens }, visit) {
  const pinger = new Worker(join(import.meta.dirname, '../history/pinger.mjs'), { workerData: { port, tokens } });
  try {
    await once(pinger, 'message');
    const start = performance.now();
    await visit();
    const took = performance.now() - start;
    pinger.postMessage('longest');
    const [longest] = await once(pinger, 'message');
    return { took, longest };
  } finally {
    await pinger.terminate();
  }
}

async function startAgent(running) {
  await (await connect(running, 'driver')).request('initialize', { protocolVersion: 1 });
}

/** An observer's visit starts no agent. */
async function takePage(running, role) {
  await (await connect(running, role, 'replay=skip')).request('$/ping');
  const headers = { Authorization: `Bearer ${running.tokens[role]}` };
  // Not fetch, whose first use keeps both cores busy compiling.
  const [response] = await once(get(`http://127.0.0.1:${running.port}/history`, { headers }), 'response');
  const page = await text(response);
  if (!page.includes(endOf(LONG_TURNS - 1))) throw new Error('The newest page lacks the last answer.');
}

async function takeReplay(running) {
  const { socket, request } = await connect(running, 'observer');
  let frames = 0;
  socket.on('message', () => frames++);
  await request('$/ping');
  if (frames < LONG_UPDATES) throw new Error(`The replay had only ${frames} frames.`);
}
