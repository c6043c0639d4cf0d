// Long work as a generator, which yields wherever the rest of the server may have a turn.
import { setImmediate as nextTurn } from 'node:timers/promises';

export type Steps<Result = void> = Generator<void, Result>;

/** How long one piece of work keeps the thread. */
export const SHARE_MS = 2;

export function runNow<Result>(steps: Steps<Result>): Result {
  for (;;) {
    const step = steps.next();
    if (step.done) return step.value;
  }
}

export async function runInShares<Result>(steps: Steps<Result>, signal?: AbortSignal): Promise<Result> {
  for (;;) {
    await nextTurn();
    signal?.throwIfAborted();
    const until = performance.now() + SHARE_MS;
    do {
      const step = steps.next();
      if (step.done) return step.value;
    } while (performance.now() < until);
  }
}
