// Puts work off until the code now running is done. On an idle server a microtask adds to every update's delay.
let pending: (() => void)[] | undefined;

/** Runs `task` at the end of the batch that is running, or else as a microtask. */
export function afterBatch(task: () => void): void {
  if (pending) pending.push(task);
  else queueMicrotask(task);
}

/** For an event handler that is the only code on the stack. */
export function inBatch(work: () => void): void {
  const outer = pending;
  const tasks: (() => void)[] = [];
  pending = tasks;
  try {
    work();
  } finally {
    pending = outer;
    for (const task of tasks) task();
  }
}
