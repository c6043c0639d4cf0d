// Deliveries a second, with the agent writing as fast as the server reads.
import { counted, judged, percent, short, subscribers, table, times } from '../markdown.mjs';
import { mediansOf } from '../rounds.mjs';
import { acpMux, amux, amuxWithStore, limit, measure, plainRelay } from '../servers.mjs';

const TIMES_PLAIN = { 1: 2, 10: 10, 100: 20 };
const TIMES_ACP_MUX = 1.2;
const SHARE = 0.7;

export const CASES = {
  plain: { label: 'Plain relay', server: plainRelay },
  limit: { label: 'Limit', server: limit },
  'limit-varied': { label: 'Limit, varied traffic', server: limit, traffic: 'varied' },
  'acp-mux': { label: 'acp-mux' },
  'acp-mux-varied': { label: 'acp-mux, varied traffic', traffic: 'varied' },
  'acp-mux-tools': { label: 'acp-mux, tool updates', traffic: 'tools' },
  amux: { label: 'amux dialect', server: amux, isJudged: true },
  acp: { label: 'ACP dialect', server: amux, style: 'acp', isJudged: true },
  translated: { label: 'ACP dialect, session id translated', server: amux, style: 'translated', isJudged: true },
  since: { label: 'amux dialect with `since`', server: amux, style: 'since', isJudged: true },
  varied: { label: 'amux dialect, varied traffic', server: amux, traffic: 'varied', isJudged: true },
  tools: { label: 'amux dialect, tool updates', server: amux, traffic: 'tools', isJudged: true },
  store: { label: 'amux dialect with `--replay-store`', server: amuxWithStore },
};

export async function throughput({ repeats, seconds, sizes, cases, acpMuxPath }) {
  const names = Object.keys(CASES).filter((name) => cases.includes(name) && (CASES[name].server || acpMuxPath));
  const trials = sizes.flatMap((size) =>
    names.map((name) => {
      const { server = acpMux(acpMuxPath), style, traffic = 'chunks' } = CASES[name];
      return [`${name} ${size}`, () => measure(server, 'throughput', { subscribers: size, style, traffic, seconds })];
    }),
  );
  const results = await mediansOf(Object.fromEntries(trials), repeats);
  const grid = (title, rows, cell) =>
    table(
      [title, ...sizes.map(subscribers)],
      rows.map((name) => [CASES[name].label, ...sizes.map((size) => cell(results[`${name} ${size}`], size, name))]),
    );
  const against = (base, title, rows, format, isMet) =>
    names.includes(base) && rows.length > 0
      ? grid(title, rows, ({ perSecond }, size, name) => {
          const sameTraffic = results[`${base}-${CASES[name].traffic} ${size}`];
          const ratio = perSecond / (sameTraffic ?? results[`${base} ${size}`]).perSecond;
          return judged(format(ratio), isMet(ratio, size));
        })
      : [];
  const ours = names.filter((name) => CASES[name].isJudged);
  const stored = names.filter((name) => name === 'store');
  return [
    grid('Deliveries a second', names, ({ perSecond }) => short(perSecond)),
    against('plain', 'Against the plain relay (target: 2× at 1, 10× at 10, 20× at 100)', ours, times, beatsPlain),
    against('limit', 'Against the limit (target: 70% at 10 and 100)', ours, percent, fromTen(SHARE)),
    against('acp-mux', 'Against acp-mux (target: 1.2×)', ours, times, (ratio) => ratio >= TIMES_ACP_MUX),
    against('amux', 'Against amux without a store (target: 70%)', stored, percent, (ratio) => ratio >= SHARE),
    grid(
      "The server's processor time for one update",
      names,
      ({ cpuPerUpdate }) => `${counted(Number((cpuPerUpdate * 1e6).toPrecision(3)))} µs`,
    ),
  ].flat();
}

function beatsPlain(ratio, size) {
  return ratio >= (TIMES_PLAIN[size] ?? 0);
}

function fromTen(least) {
  return (ratio, size) => size < 10 || ratio >= least;
}
