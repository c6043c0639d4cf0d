// Prompts, and the controls that queue, steer and cancel them.
import type { ActionOf } from '../../access/actions.js';
import { amuxError } from '../../protocol/errors.js';
import { fieldsOf } from '../../protocol/jsonrpc.js';
import type { Exchange } from '../exchange.js';
import type { RoomParts } from '../parts.js';
import { QUEUE_CAPACITY, textPrompt } from '../queue.js';
import type { Turn } from '../turns.js';

// Each steer quotes the one before, so the quote has to stop growing somewhere.
const LONGEST_QUOTED_PROMPT = 1024 * 1024;

export function prompt(parts: RoomParts, exchange: Exchange, { prompt: content, extra }: ActionOf<'prompt'>): void {
  const { turns, transcript, session } = parts;
  if (turns.active) transcript.emit('session_busy', { busy: true, heldBy: turns.active.author.peerId });
  if (refuseIfBusy(parts, exchange) || !parts.obtain(exchange, 'session')) return;
  const { actor, ticket } = exchange.subscriber;
  turns.start(session.publicId, { author: actor, grant: ticket.grant, content, extra }, exchange);
}

export function refuseIfBusy({ turns }: RoomParts, exchange: Exchange): boolean {
  if (!turns.active) return false;
  const { peerId, identity } = turns.active.author;
  const message = `Session busy: ${identity} (peer ${peerId}) has a turn running. Wait for it to end, or cancel it.`;
  exchange.refuse(amuxError('session_busy', message, { heldBy: peerId, identity, amuxTurnId: turns.active.id }));
  return true;
}

export function enqueue(parts: RoomParts, exchange: Exchange, { text }: ActionOf<'queue'>): void {
  const { queue, turns } = parts;
  if (!turns.active && !parts.obtain(exchange, 'session')) return;
  if (queue.isFull) {
    exchange.refuse(amuxError('queue_full', `Queue full: ${QUEUE_CAPACITY} prompts are waiting. Remove one, or wait.`));
    return;
  }
  const queueItemId = queue.add(exchange.subscriber, text);
  parts.advance();
  exchange.succeed({ queueItemId, status: queue.find(queueItemId) ? 'queued' : 'submitted' });
}

export function unqueue({ queue }: RoomParts, exchange: Exchange, { queueItemId }: ActionOf<'unqueue'>): void {
  const item = queue.find(queueItemId);
  if (!item) {
    exchange.refuse(amuxError('queue_item_not_found', 'Queue item not found: it has started, or was removed'));
    return;
  }
  queue.remove((candidate) => candidate === item, exchange.subscriber.actor.peerId, 'unqueued');
  exchange.succeed({ queueItemId, status: 'removed' });
}

export function steer(parts: RoomParts, exchange: Exchange, { text }: ActionOf<'steer'>): void {
  const { turns, queue, transcript, session } = parts;
  const { subscriber } = exchange;
  const { actor, identity } = subscriber;
  const turn = turns.active;
  if (!turn) {
    if (!parts.obtain(exchange, 'session')) return;
    const amuxTurnId = turns.nextId;
    transcript.emit('control_submitted', { kind: 'steer', mode: 'prompt', ...actor, amuxTurnId, text });
    turns.start(session.publicId, textPrompt(subscriber, text));
    exchange.succeed({ accepted: true, mode: 'prompt', status: 'submitted', amuxTurnId });
  } else if (queue.hasSteer) {
    exchange.refuse(
      amuxError('steer_pending', 'A steer is already waiting for this turn to stop. Try again once it runs.'),
    );
  } else {
    transcript.emit('control_submitted', { kind: 'steer', mode: 'hard', ...actor, amuxTurnId: turn.id, text });
    queue.addSteer({ ...textPrompt(subscriber, text), content: steeredContent(turn, text), supersedesTurnId: turn.id });
    turns.cancel(actor.peerId, identity, 'hard_steer');
    exchange.succeed({ accepted: true, mode: 'hard', supersedesTurnId: turn.id });
  }
}

export function cancel({ turns }: RoomParts, exchange: Exchange, { reason }: ActionOf<'cancel'>): void {
  const { actor, identity } = exchange.subscriber;
  exchange.succeed({ cancelled: turns.cancel(actor.peerId, identity, reason) });
}

function steeredContent({ content }: Turn, steer: string): unknown[] {
  const isText = (block: unknown): boolean => fieldsOf(block).type === 'text';
  const original = content
    .filter(isText)
    .map((block) => fieldsOf(block).text)
    .join('\n')
    .slice(0, LONGEST_QUOTED_PROMPT);
  const text = `You were interrupted to take a correction. Carry on with the original request, as corrected.\n\nOriginal:\n${original}\n\nSteer:\n${steer}`;
  return [{ type: 'text', text }, ...content.filter((block) => !isText(block))];
}
