// The memory that a subscriber costs while nothing happens.
import { judged, short, table } from '../markdown.mjs';
import { mediansOf } from '../rounds.mjs';
import { amux, measure } from '../servers.mjs';

const MOST_KILOBYTES = 50;

export async function idle({ repeats }) {
  const trial = (style) => () => measure(amux, 'idle', { subscribers: 1000, style, settleSeconds: 1 });
  const results = await mediansOf({ 'amux dialect': trial('amux'), 'ACP dialect': trial('acp') }, repeats);
  const rows = Object.entries(results).map(([name, { bytesEach }]) => [
    name,
    judged(`${short(bytesEach / 1000)} KB`, bytesEach / 1000 < MOST_KILOBYTES),
  ]);
  return [table(['1,000 idle subscribers in one room', `RSS for each (target: under ${MOST_KILOBYTES} KB)`], rows)];
}
