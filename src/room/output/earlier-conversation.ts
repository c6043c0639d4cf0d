// An earlier session's conversation as the room's own history has it, for an agent that loads it without a replay.
import { messageOf } from '../../common/errors.js';
import type { Logger } from '../../common/logger.js';
import type { History } from '../../history/history.js';
import { Kind } from '../../history/log/block.js';
import { ACP } from '../../protocol/acp.js';
import { fieldsOf, listOf } from '../../protocol/jsonrpc.js';
import { makeNotification, type RawNotification } from '../../protocol/notification.js';

const SAID = /^(?:(?:user|agent)_message_chunk|agent_thought_chunk|tool_call(?:_update)?|plan)$/;

export function hasConversation(updates: readonly RawNotification[]): boolean {
  return updates.some(({ envelope }) => SAID.test(String(envelope.updateType)));
}

/** From the last segment before the active one that was on the same session. */
export function earlierConversation(history: History, log: Logger): RawNotification[] {
  try {
    return readEarlier(history);
  } catch (error) {
    log.error({ error: messageOf(error) }, 'the session is loaded without its earlier conversation');
    return [];
  }
}

function readEarlier(history: History): RawNotification[] {
  const { segments } = history;
  const sessionId = segments.at(-1)?.acpSessionId;
  const earlier = segments.slice(0, -1).findLast(({ acpSessionId }) => acpSessionId === sessionId);
  const updates: unknown[] = [];
  const range = { from: earlier?.openedReplaySeq ?? 0, to: earlier?.closedReplaySeq ?? 0 };
  for (const { block, start, end } of history.read(range).slices()) {
    for (let index = start; index < end; index++) {
      if (!(block.kindAt(index) & (Kind.update | Kind.event))) continue;
      const { method, params } = block.messageAt(index);
      const { update, content } = fieldsOf(params);
      if (method === 'amux/turn_started') {
        updates.push(...listOf(content).map((item) => ({ sessionUpdate: 'user_message_chunk', content: item })));
      } else if (SAID.test(String(fieldsOf(update).sessionUpdate))) {
        updates.push(update);
      }
    }
  }
  return updates.map((update) => makeNotification(ACP.update, { sessionId, update }));
}
