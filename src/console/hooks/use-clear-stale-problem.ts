import { useLayoutEffect, useRef } from 'preact/hooks';
import type { RoomClient } from '../room-client.js';

/** Takes an error off the screen once the server or the agent that it was about has come back, or the conversation says it. */
export function useClearStaleProblem(client: RoomClient): void {
  const { problem, isLive } = client;
  const { agentRestarts, conversation, failedTurn } = client.room;
  const last = useRef({ problem, isLive, agentRestarts });
  useLayoutEffect(() => {
    const before = last.current;
    last.current = { problem, isLive, agentRestarts };
    const hasRecovered = isLive && (!before.isLive || agentRestarts > before.agentRestarts);
    if (problem === undefined) return;
    const ending = conversation.at(conversation.endId - 1);
    const isSaid = failedTurn && ending?.type === 'notice' && ending.text.includes(problem);
    if (isSaid || (hasRecovered && problem === before.problem)) client.report(undefined);
  });
}
