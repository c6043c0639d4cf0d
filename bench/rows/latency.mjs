// The time from the agent's write to the subscriber's read, at the pace of a fast model.
import { judged, milliseconds, subscribers, table, times } from '../markdown.mjs';
import { mediansOf } from '../rounds.mjs';
import { amux, measure, plainRelay } from '../servers.mjs';

const MOST_TIMES_PLAIN = 1.2;

export async function latency({ repeats, seconds, sizes }) {
  const rows = [];
  for (const size of sizes) {
    const trial = (server) => () => measure(server, 'latency', { subscribers: size, seconds: seconds * 5 });
    const results = await mediansOf({ plain: trial(plainRelay), amux: trial(amux) }, repeats);
    const figures = [results.plain.p50, results.amux.p50, results.plain.p99, results.amux.p99];
    const ratio = results.amux.p99 / results.plain.p99;
    rows.push([subscribers(size), ...figures.map(milliseconds), judged(times(ratio), ratio <= MOST_TIMES_PLAIN)]);
  }
  const header = ['200 updates a second', 'Plain p50', 'amux p50', 'Plain p99', 'amux p99'];
  return [table([...header, `p99 ratio (target: ${MOST_TIMES_PLAIN}× at most)`], rows)];
}
