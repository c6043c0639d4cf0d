// Repeats measurements in turn, so that a slow spell of the machine falls on all of them alike.
import { median } from './statistics.mjs';

/** `trials` maps names to functions that resolve to an object of numbers. Each name gets those numbers' medians. */
export async function mediansOf(trials, repeats) {
  const names = Object.keys(trials);
  const runs = Object.fromEntries(names.map((name) => [name, []]));
  for (let round = 0; round < repeats; round++) {
    for (const name of round % 2 === 0 ? names : names.toReversed()) {
      const result = await trials[name]();
      runs[name].push(result);
      const figures = Object.entries(result).map(([field, value]) => `${field} ${Number(value.toPrecision(4))}`);
      console.error(`[${round + 1}/${repeats}] ${name}: ${figures.join(', ')}`);
    }
  }
  const summarise = (results) =>
    Object.fromEntries(Object.keys(results[0]).map((field) => [field, median(results.map((run) => run[field]))]));
  return Object.fromEntries(names.map((name) => [name, summarise(runs[name])]));
}
