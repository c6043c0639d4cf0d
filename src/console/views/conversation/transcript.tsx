// The conversation. Only a window of it is in the DOM, however long it has run.
import type { JSX } from 'preact';
import { useEffect, useRef } from 'preact/hooks';
import { useScrollWindow } from '../../hooks/use-scroll-window.js';
import { useToday } from '../../hooks/use-today.js';
import type { Entry } from '../../model/entries.js';
import type { RoomState } from '../../model/room-state.js';
import type { RoomClient } from '../../room-client.js';
import { Icon } from '../common/icon.js';
import { EntryView } from './entry.js';

const WALLBOARD_RETURNS_MS = 60_000;

interface Props {
  client: RoomClient;
  isWallboard: boolean;
  /** The question that the card shows. */
  onCard: Entry | undefined;
}

export function Transcript({ client, isWallboard, onCard }: Props): JSX.Element {
  const { room, loadingEarlier, earlierProblem } = client;
  const { conversation, turn, context } = room;
  const { from, to, scroller, isFollowing, onScroll, showEarlier, follow } = useScrollWindow(conversation, () => {
    if (conversation.earlierSeq !== undefined && !earlierProblem) void client.loadEarlier();
  });
  const entries = conversation.slice(from, to);
  const today = useToday();

  const showMore = (): void => {
    if (earlierProblem) void client.loadEarlier();
    showEarlier();
  };

  // Nobody stands by a wallboard to scroll it back down.
  const lastTouch = useRef(0);
  useEffect(() => {
    if (!isWallboard || isFollowing) return;
    const timer = setInterval(() => Date.now() - lastTouch.current > WALLBOARD_RETURNS_MS && follow(), 1000);
    return () => clearInterval(timer);
  }, [isWallboard, isFollowing]);
  useEffect(() => {
    if (turn && turn.author?.peerId === context?.peerId) follow();
  }, [turn]);

  return (
    <div class="transcript">
      <div
        class="scroller"
        ref={scroller}
        role="log"
        aria-label="Conversation"
        // Read aloud, a stream is a stutter of half words. The status line announces what matters.
        aria-live="off"
        // biome-ignore lint/a11y/noNoninteractiveTabindex: a keyboard has to be able to scroll it
        tabIndex={0}
        onScroll={() => {
          lastTouch.current = Date.now();
          onScroll();
        }}
      >
        <div class="column">
          {earlierProblem && from === conversation.firstId && <p class="notice">{earlierProblem}</p>}
          {from > conversation.firstId || conversation.earlierSeq !== undefined ? (
            <button type="button" class="link earlier" onClick={showMore}>
              {loadingEarlier && from === conversation.firstId ? 'Loading earlier messages…' : 'Show earlier messages'}
            </button>
          ) : (
            conversation.isTruncated && <p class="notice">Earlier messages are no longer kept</p>
          )}
          {entries.map((entry) => (
            <EntryView
              key={entry.id}
              conversation={conversation}
              entry={entry}
              opensReply={isAgents(entry) && !isAgents(conversation.at(entry.id - 1))}
              isOnCard={entry === onCard}
              today={today}
            />
          ))}
          {entries.length === 0 && conversation.earlierSeq === undefined && <Empty room={room} />}
        </div>
      </div>
      {!isFollowing && (
        <button type="button" class="latest" onClick={follow}>
          <Icon name="down" /> Latest
        </button>
      )}
    </div>
  );
}

function Empty({ room }: { room: RoomState }): JSX.Element {
  const advice = room.may('prompt')
    ? 'Send a prompt to begin. Everyone in this room sees the conversation.'
    : room.may('approve')
      ? 'When the agent asks to run or change something, you will be asked here.'
      : 'The conversation will appear here as it happens.';
  return (
    <div class="empty">
      <Icon name="logo" />
      <h2>Nothing here yet</h2>
      <p>{advice}</p>
    </div>
  );
}

function isAgents(entry: Entry | undefined): boolean {
  return entry !== undefined && entry.type !== 'prompt' && entry.type !== 'notice';
}
