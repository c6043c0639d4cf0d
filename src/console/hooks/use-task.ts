import { useState } from 'preact/hooks';
import { messageOf } from '../../common/errors.js';

export interface Task {
  readonly isRunning: boolean;
  readonly problem: string | undefined;
  run(work: () => Promise<void>): Promise<void>;
}

/** Something that a button starts, one at a time, and that may fail with a message. */
export function useTask(): Task {
  const [state, setState] = useState<Omit<Task, 'run'>>({ isRunning: false, problem: undefined });
  return {
    ...state,
    async run(work) {
      if (state.isRunning) return;
      setState({ isRunning: true, problem: undefined });
      const problem = await work().then(() => undefined, messageOf);
      setState({ isRunning: false, problem });
    },
  };
}
