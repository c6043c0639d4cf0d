// node bench/soak.mjs [--seconds 600] [--seed 1]
// Turns in three rooms, while subscribers join, stall and vanish and agents are killed. Exits 1 when the verdict fails.
import { createHash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { parseArgs } from 'node:util';
import { kill, startSoakServer } from './soak-server.mjs';
import { drive, visit } from './soak-subscribers.mjs';
import { judge, quarters } from './soak-verdict.mjs';

const ROOMS = ['a', 'b', 'c'];
const LONGEST_SECONDS = 24 * 3600;
const SETTLE_SECONDS = 45;
const COUNTS = ['turns', 'turnsCutShort', 'updates', 'driverResumes', 'visits', 'stalls', 'vanishings', 'agentKills'];

const { seconds, seed } = readFlags();
const server = await startSoakServer();
process.on('exit', server.cleanUp);
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1));
setTimeout(() => fail('the run did not wind down'), (seconds + 300) * 1000).unref();
let isServerNeeded = true;
void server.exited.then(() => isServerNeeded && fail(`the server died: ${server.errors.join('\n')}`));

const result = await soak();
const failures = judge(result);
report(result);
if (failures.length > 0) fail(failures.join('\nFAIL: '));
console.log('PASS');
process.exit(0);

async function soak() {
  const endsAt = Date.now() + seconds * 1000;
  const counts = Object.fromEntries(COUNTS.map((name) => [name, 0]));
  const run = { server, counts, endsAt, problems: [], random: randomFrom(seed), isRunning: () => Date.now() < endsAt };
  const { random } = run;
  const idleBefore = server.sample().descriptors;
  const samples = [];
  const visits = new Set();
  const repeat = async (pause, action) => {
    for (await sleep(pause()); run.isRunning(); await sleep(pause())) await action();
  };
  const sendVisitor = () => {
    // The last room gets none, so that it falls dormant whenever its driver is away.
    const visiting = visit(run, random.pick(ROOMS.slice(0, -1))).then(() => visits.delete(visiting));
    visits.add(visiting);
  };
  const killAnAgent = async () => {
    const { agentPid } = random.pick(await liveRooms()) ?? {};
    if (server.descendants().includes(agentPid) && kill(agentPid)) counts.agentKills++;
  };
  await Promise.all([
    ...ROOMS.map((room) => drive(run, room)),
    repeat(() => random.between(0, 600), sendVisitor),
    repeat(() => random.between(2000, 14_000), killAnAgent),
    repeat(
      () => 1000,
      () => samples.push(server.sample()),
    ),
  ]);
  await Promise.all(visits);
  const metrics = await (await server.get('/metrics')).text();
  counts.evictions = Number(/^amux_evictions_total (\d+)/m.exec(metrics)[1]);
  return { samples, counts, problems: run.problems, ...(await windDown(idleBefore)) };
}

/** Everyone has left. The rooms must fall dormant and their processes end without the help of a shutdown. */
async function windDown(idleBefore) {
  for (let waited = 0; waited < SETTLE_SECONDS; waited++) {
    if ((await liveRooms()).length === 0 && server.descendants().length === 0) break;
    await sleep(1000);
  }
  const state = { liveRooms: (await liveRooms()).length, leftBehind: server.descendants().length };
  await sleep(2000);
  const idle = { before: idleBefore, after: server.sample().descriptors };
  isServerNeeded = false;
  server.child.kill('SIGTERM');
  const [exitCode] = await server.exited;
  return { ...state, idle, exitCode, errors: server.errors };
}

async function liveRooms() {
  return (await (await server.get('/debug/sessions')).json()).rooms;
}

function report({ samples, counts, idle, leftBehind }) {
  const summary = (figure) => {
    const peak = samples.reduce((most, sample) => Math.max(most, sample[figure]), 0);
    return `${quarters(samples, figure).map(Math.round).join(', ')} (peak ${Math.round(peak)})`;
  };
  const rows = {
    seconds,
    seed,
    ...counts,
    'RSS in MiB, median by quarter': summary('megabytes'),
    'descriptors, median by quarter': summary('descriptors'),
    'descriptors when idle': `${idle.before} before, ${idle.after} after`,
    'processes left behind': leftBehind,
  };
  for (const [name, value] of Object.entries(rows)) console.log(`${name.padEnd(32)}${value}`);
}

function randomFrom(seed) {
  let draws = 0;
  const next = () => createHash('sha256').update(`${seed} ${draws++}`).digest().readUInt32BE() / 2 ** 32;
  return {
    chance: (probability) => next() < probability,
    between: (least, most) => least + Math.floor(next() * (most - least + 1)),
    pick: (items) => items[Math.floor(next() * items.length)],
  };
}

function readFlags() {
  try {
    const options = { seconds: { type: 'string', default: '600' }, seed: { type: 'string', default: '1' } };
    const { seconds, seed } = parseArgs({ options }).values;
    if (!(seconds >= 10 && seconds <= LONGEST_SECONDS)) throw new Error(`--seconds must be 10 to ${LONGEST_SECONDS}`);
    if (process.platform !== 'linux') throw new Error('The soak reads /proc, and so needs Linux');
    return { seconds: Number(seconds), seed };
  } catch (error) {
    console.error(`${error.message}. Usage: node bench/soak.mjs [--seconds 600] [--seed 1]`);
    process.exit(2);
  }
}

function fail(reason) {
  console.log(`FAIL: ${reason}`);
  process.exit(1);
}
