/** Aborts when whoever reads stdout has gone, as in `amux watch | head`, or on one of these signals. */
export function commandLifetime(...signals: NodeJS.Signals[]): AbortController {
  const lifetime = new AbortController();
  process.stdout.once('error', () => lifetime.abort());
  for (const signal of signals) process.once(signal, () => lifetime.abort());
  return lifetime;
}
