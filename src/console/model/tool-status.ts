import type { Tool } from './entries.js';

export type ToolState = 'waiting' | 'running' | 'done' | 'failed' | 'idle';

export function statusOf({
  call: { kind, status, failure },
  decision,
  ending,
}: Tool): [state: ToolState, word: string] {
  if (decision?.verdict === 'waiting') return ['waiting', 'Waiting'];
  if (status === 'completed') return failure ? ['failed', failure] : ['done', 'Done'];
  if (decision && decision.verdict !== 'allowed') return ['idle', 'Not allowed'];
  if (status === 'failed' || failure) return ['failed', failure || 'Failed'];
  // Claude says nothing between the answer and the end of the command.
  if (decision && kind === 'execute' && !ending) return ['running', 'Running'];
  // Some agents ask under an id of its own, and never mention it again.
  if (decision && status === 'pending') return ['idle', 'Allowed'];
  // Hermes reports no end for its file tools, so silence in a turn that ended well is no sign of trouble.
  if (ending) return ['idle', ending === 'finished' ? 'Ended' : 'Interrupted'];
  return status === 'in_progress' ? ['running', 'Running'] : ['idle', 'Pending'];
}

/** Whether the call ran, as far as the agent has let on. */
export function tookEffect({ call: { status }, decision, ending }: Tool): boolean {
  if (status === 'completed') return true;
  if (status === 'failed') return false;
  return decision ? decision.verdict === 'allowed' : ending === 'finished';
}
