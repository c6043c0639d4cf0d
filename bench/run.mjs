// `npm run bench`. Tables go to stdout as Markdown, and each single run to stderr.
import { existsSync } from 'node:fs';
import { availableParallelism, cpus, loadavg, totalmem } from 'node:os';
import { resolve } from 'node:path';
import { Command, InvalidArgumentError } from 'commander';
import { backfill } from './rows/backfill.mjs';
import { idle } from './rows/idle.mjs';
import { joining } from './rows/joining.mjs';
import { latency } from './rows/latency.mjs';
import { opening } from './rows/opening.mjs';
import { push } from './rows/push.mjs';
import { recorded } from './rows/recorded.mjs';
import { replay } from './rows/replay.mjs';
import { rooms } from './rows/rooms.mjs';
import { stall } from './rows/stall.mjs';
import { start } from './rows/start.mjs';
import { stored } from './rows/stored.mjs';
import { CASES, throughput } from './rows/throughput.mjs';

const ROWS = {
  recorded,
  throughput,
  latency,
  stall,
  opening,
  stored,
  backfill,
  replay,
  idle,
  joining,
  start,
  rooms,
  push,
};

const program = new Command('npm run bench --')
  .description('Measures amux beside a plain relay, the limit for a relay that parses, and optionally acp-mux.')
  .argument('[acp-mux]', 'the path of an acp-mux binary to measure as well', existingFile)
  .option('--rows <names>', 'what to measure', namesOf(ROWS), Object.keys(ROWS))
  .option('--cases <names>', 'what to compare in throughput', namesOf(CASES), Object.keys(CASES))
  .option(
    '--subscribers <counts>',
    'for recorded, throughput and latency',
    (text) => text.split(',').map(whole),
    [1, 10, 100],
  )
  .option('--repeats <count>', 'how many runs each median is taken from', whole, 5)
  .option('--seconds <seconds>', 'the length of a throughput run; timed runs take a multiple', duration, 1)
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2))
  .parse();

const { rows, subscribers: sizes, ...options } = program.opts();
if (process.platform !== 'linux') program.error('error: the benchmark reads /proc, so it runs on Linux only');
console.log(
  `Node ${process.versions.node} on ${availableParallelism()} cores of ${cpus()[0]?.model.trim()} with`,
  `${Math.round(totalmem() / 2 ** 30)} GiB, load average ${loadavg()[0].toFixed(2)} at the start.`,
  `Runs for each median: ${options.repeats}.`,
);
try {
  for (const row of rows) {
    const tables = await ROWS[row]({ ...options, sizes, acpMuxPath: program.processedArgs[0] });
    for (const table of tables) console.log(`\n${table}`);
  }
} catch (error) {
  console.error(error.message);
  process.exitCode = 1;
}

function namesOf(known) {
  return (text) => {
    const names = text.split(',');
    if (names.every((name) => Object.hasOwn(known, name))) return names;
    throw new InvalidArgumentError(`Choose from ${Object.keys(known).join(',')}.`);
  };
}

function whole(text) {
  if (/^[1-9]\d*$/.test(text)) return Number(text);
  throw new InvalidArgumentError('Give a whole number above 0.');
}

function duration(text) {
  if (Number(text) > 0 && Number(text) <= 10) return Number(text);
  throw new InvalidArgumentError('Give a number above 0, and 10 at most.');
}

function existingFile(text) {
  // npm runs scripts in the package's root, wherever it was called.
  const path = resolve(process.env.INIT_CWD ?? '.', text);
  if (existsSync(path)) return path;
  throw new InvalidArgumentError('There is no such file.');
}
