// The time from spawning a server until it says that it is listening.
import { judged, milliseconds, table, times } from '../markdown.mjs';
import { mediansOf } from '../rounds.mjs';
import { amux, plainRelay, withServer } from '../servers.mjs';

const MOST_TIMES_PLAIN = 2.5;

export async function start({ repeats }) {
  const trial = (server) => () => withServer(server, ({ startMilliseconds }) => ({ took: startMilliseconds }));
  const results = await mediansOf({ plain: trial(plainRelay), amux: trial(amux) }, repeats * 3);
  const ratio = results.amux.took / results.plain.took;
  const figures = [results.plain.took, results.amux.took].map(milliseconds);
  return [
    table(
      ['', 'Plain relay', 'amux', `Ratio (target: ${MOST_TIMES_PLAIN}× at most)`],
      [['Start to listening', ...figures, judged(times(ratio), ratio <= MOST_TIMES_PLAIN)]],
    ),
  ];
}
