// Deliveries a second of the updates that real agents wrote, played as fast as the server reads.
import { short, subscribers, table, times } from '../markdown.mjs';
import { RECORDINGS } from '../recorded/recording.mjs';
import { mediansOf } from '../rounds.mjs';
import { acpMux, amux, measure, plainRelay, playing } from '../servers.mjs';

export async function recorded({ repeats, seconds, sizes, acpMuxPath }) {
  const others = { 'the plain relay': plainRelay, ...(acpMuxPath && { 'acp-mux': acpMux(acpMuxPath) }) };
  const servers = { amux, ...others };
  const tables = [];
  for (const [recording, label] of Object.entries(RECORDINGS)) {
    const trials = sizes.flatMap((size) =>
      Object.entries(servers).map(([name, server]) => [
        `${recording} ${name} ${size}`,
        // There are eighteen kinds of run, so each is half as long as one for throughput.
        () => measure(playing(recording, server), 'throughput', { subscribers: size, recording, seconds: seconds / 2 }),
      ]),
    );
    const results = await mediansOf(Object.fromEntries(trials), repeats);
    const rate = (name, size) => results[`${recording} ${name} ${size}`].perSecond;
    const row = (title, cell) => [title, ...sizes.map(cell)];
    tables.push(
      table(row(`Recorded from ${label}`, subscribers), [
        ...Object.keys(servers).map((name) => row(`Deliveries a second, ${name}`, (size) => short(rate(name, size)))),
        ...Object.keys(others).map((name) =>
          row(`amux against ${name}`, (size) => times(rate('amux', size) / rate(name, size))),
        ),
      ]),
    );
  }
  return tables;
}
