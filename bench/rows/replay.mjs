// What a late joiner costs the others, and how its wait grows with the history.
import { counted, judged, milliseconds, table, times } from '../markdown.mjs';
import { mediansOf } from '../rounds.mjs';
import { amux, measure } from '../servers.mjs';

const LENGTHS = [10_000, 100_000, 1_000_000];
const OTHERS = 10;
const MOST_DELAY_MS = 20;
const MOST_GROWTH = 12;

// A million updates are more than the default history holds.
const roomyAmux = (...place) => [...amux(...place), '--max-replay-bytes', String(256 * 1024 * 1024)];

export async function replay({ repeats, seconds }) {
  const { delay, time } = await mediansOf(
    {
      delay: () => measure(amux, 'replayDelay', { length: 100_000, subscribers: OTHERS, seconds: seconds * 3 }),
      time: () => measure(roomyAmux, 'replayTime', { lengths: LENGTHS }),
    },
    repeats,
  );
  const growth = LENGTHS.slice(1).map((length) => {
    const [shorter, longer] = [time[length / 10], time[length]];
    return [
      `Replaying ${counted(length)} updates against ${counted(length / 10)}`,
      judged(
        `${milliseconds(longer)} against ${milliseconds(shorter)}: ${times(longer / shorter)}`,
        longer / shorter <= MOST_GROWTH,
      ),
      `${MOST_GROWTH}× at most`,
    ];
  });
  const felt = [
    `p99 for ${OTHERS} others during replays of 100,000 updates`,
    judged(milliseconds(delay.p99), delay.p99 < MOST_DELAY_MS),
    `under ${MOST_DELAY_MS} ms`,
  ];
  return [table(['A late joiner', 'Measured', 'Target'], [felt, ...growth])];
}
