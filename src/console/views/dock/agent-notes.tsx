// What is wrong with the agent, and the way to try a failed turn again.
import type { JSX } from 'preact';
import { describeEnding } from '../../model/wording.js';
import type { RoomClient } from '../../room-client.js';
import { prose } from '../../text/hidden.js';
import { screenOf } from '../../text/terminal.js';
import { Printed, Words } from '../content/literal.js';

const LONGEST_SPOKEN = 300;

export function AgentNotes({ client }: { client: RoomClient }): JSX.Element | null {
  const { problems, lastWords } = client.room.agent;
  if (problems.length === 0 && !lastWords) return null;
  return (
    <section class="agent-notes" aria-label="Agent status">
      {problems.map((problem) => (
        <p>
          <Words text={problem} />
        </p>
      ))}
      {lastWords && (
        <>
          <p>The agent last wrote:</p>
          <pre class="command quiet">
            <Printed text={screenOf(lastWords)} />
          </pre>
        </>
      )}
    </section>
  );
}

/** A screen reader is told the cause here, since it does not follow the conversation. */
export function Retry({ client }: { client: RoomClient }): JSX.Element | null {
  const content = client.room.promptToRetry;
  if (!content) return null;
  const { conversation } = client.room;
  const ending = conversation.at(conversation.endId - 1);
  // Other endings come with a banner, which is announced.
  const hasCause = ending?.type === 'notice' && ending.text.startsWith(`${describeEnding('error', false)}: `);
  return (
    <>
      {hasCause && (
        <span class="spoken" role="alert">
          {prose(ending.text.slice(0, LONGEST_SPOKEN))}
        </span>
      )}
      <button type="button" class="button retry" disabled={!client.isLive} onClick={() => client.retry(content)}>
        Try again
      </button>
    </>
  );
}
