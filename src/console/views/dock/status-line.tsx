// One line that says what the room is doing. It is also what a screen reader hears.

import type { JSX } from 'preact';
import { percentUsed } from '../../model/usage.js';
import { describeVotes, nameOf } from '../../model/wording.js';
import type { RoomClient } from '../../room-client.js';
import { shortTitle } from '../../text/paths.js';
import { Countdown } from '../common/countdown.js';
import { Literal, Words } from '../content/literal.js';
import { Retry } from './agent-notes.js';

const LONGEST_SUBJECT = 300;

export function StatusLine({ client }: { client: RoomClient }): JSX.Element {
  const { room } = client;
  const [approval] = room.approvals.all;
  const [state, text, detail] = describe(client);
  const expiresAt = (approval ?? room.questions.all[0])?.expiresAt;
  const percent = percentUsed(room.usage);
  const usage = [percent !== undefined && `${percent}% context`, room.usage.cost].filter(Boolean).join(' · ');
  const Detail = approval?.command !== undefined || approval?.call.kind === 'execute' ? Literal : Words;
  return (
    <div class={`status-line ${state}`}>
      <span class="pulse" />
      <p role="status">
        <b>{text}</b>{' '}
        {detail && (
          <span class={approval && client.isLive ? 'mono' : undefined}>
            <Detail text={detail} />
          </span>
        )}
      </p>
      {usage && !approval && <span class="tally">{usage}</span>}
      {state === 'waiting' && expiresAt !== undefined && <Countdown until={expiresAt - room.clockSkewMs} />}
      <Retry client={client} />
    </div>
  );
}

function describe({ room, link: { status } }: RoomClient): [string, string, string?] {
  const { turn, approvals, questions, agent } = room;
  if (status.state === 'offline')
    return [
      'offline',
      status.isAgentsFault ? 'The agent cannot run. Trying again…' : 'Offline. Reconnecting…',
      status.reason,
    ];
  if (status.state !== 'live') return ['idle', 'Connecting…'];
  const [approval] = approvals.all;
  if (approval) {
    const { command, call, cwd } = approval;
    const subject = (command ?? shortTitle(call.title, call.kind === 'execute' ? undefined : cwd)).slice(
      0,
      LONGEST_SUBJECT,
    );
    if (approval.isOffered) return ['asking', 'Waiting for you', subject];
    return [
      'waiting',
      approval.required > 1 ? `Waiting for approvers: ${describeVotes(approval)}` : 'Waiting for an approver',
      subject,
    ];
  }
  const [question] = questions.all;
  if (question) {
    const subject = question.entry.text.slice(0, LONGEST_SUBJECT);
    return question.isOffered ? ['asking', 'Waiting for you', subject] : ['waiting', 'Waiting for an answer', subject];
  }
  if (agent.state === 'starting') return ['starting', 'Starting…'];
  if (turn) return ['working', turn.isStopping ? 'Stopping…' : 'Working', turn.author && `for ${nameOf(turn.author)}`];
  if (agent.state === 'signed_out') return ['failed', 'Not signed in'];
  return agent.state === 'failed' ? ['failed', 'The agent could not start'] : ['idle', 'Ready'];
}
