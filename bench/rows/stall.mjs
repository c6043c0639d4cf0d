// A long stream past a subscriber that has stopped reading.
import { counted, judged, short, table } from '../markdown.mjs';
import { mediansOf } from '../rounds.mjs';
import { amux, measure } from '../servers.mjs';
import { MEAN_BYTES } from '../updates.mjs';

const COUNT = 400e6 / MEAN_BYTES;
const READERS = 3;
const MOST_MEGABYTES = 300;

export async function stall({ repeats }) {
  const trial = (style) => () => measure(amux, 'stall', { count: COUNT, readers: READERS, style });
  const results = await mediansOf({ 'amux dialect': trial('amux'), 'With `since`': trial('since') }, repeats);
  const rows = Object.entries(results).map(([name, { peak, fewest, closeCode }]) => [
    name,
    judged(`${short(peak / 1e6)} MB`, peak / 1e6 < MOST_MEGABYTES),
    judged(`${counted(fewest)} of ${counted(COUNT)}`, fewest === COUNT),
    `closed with ${closeCode}`,
  ]);
  const header = ['400 MB past a stalled subscriber', `Peak RSS (target: under ${MOST_MEGABYTES} MB)`];
  return [table([...header, `Updates to each of ${READERS} others`, 'The stalled one'], rows)];
}
