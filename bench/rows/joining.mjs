// The processor time that it takes to let a crowd into one room, when each has a token of their own.
import { counted, judged, milliseconds, table, times } from '../markdown.mjs';
import { mediansOf } from '../rounds.mjs';
import { amux, measure } from '../servers.mjs';

const [FEW, MANY] = [100, 1000];
const MOST_TIMES_FEW = 12;

export async function joining({ repeats }) {
  const trial = (count) => () => measure(amux, 'joining', { count }, { crowd: count });
  const { few, many } = await mediansOf({ few: trial(FEW), many: trial(MANY) }, repeats);
  const ratio = many.cpu / few.cpu;
  return [
    table(
      ['Different tokens joining a room', counted(FEW), counted(MANY), `Ratio (target: ${MOST_TIMES_FEW}× at most)`],
      [
        [
          "The server's processor time",
          ...[few.cpu, many.cpu].map(milliseconds),
          judged(times(ratio), ratio <= MOST_TIMES_FEW),
        ],
      ],
    ),
  ];
}
