// A room in a list. Going to it is only a change of address.
import type { JSX } from 'preact';
import type { RoomRow } from '../../protocol/rooms.js';
import { fragmentFor } from '../access/address.js';
import { label } from '../text/hidden.js';
import { Literal, Words } from '../views/content/literal.js';
import { ageOf, asideOf, authorOf, stateOf, subjectOf, titleOf } from './rows.js';

interface Props {
  row: RoomRow;
  showsProject?: boolean;
  isCurrent?: boolean;
}

export function RoomLink({ row, showsProject, isCurrent }: Props): JSX.Element {
  const { room, state, project, agent, turn } = row;
  const isActive = state === 'working' || state === 'waiting';
  const author = turn && (state === 'working' ? `for ${authorOf(row)}` : authorOf(row));
  const facts = [author, showsProject && project, !isActive && agent].filter(Boolean).join(' · ');
  return (
    <a class={`room-link ${state}`} href={fragmentFor(room)} aria-current={isCurrent ? 'page' : undefined}>
      <span class="pulse" />
      <bdi class="name ellipsis">{titleOf(row)}</bdi>
      <span class="tally">{ageOf(row.updated_at, Date.now())}</span>
      <span class="standing ellipsis">
        {asideOf(row) && `${room}${isActive || facts ? ' · ' : ''}`}
        {isActive && <b>{stateOf(row)}</b>}
        {state === 'waiting' && facts ? ' · ' : ' '}
        {label(facts)}
      </span>
      <Subject row={row} />
    </a>
  );
}

/** It may be cut short, so nothing is answered from here. */
export function Subject({ row }: { row: RoomRow }): JSX.Element | null {
  const text = subjectOf(row);
  if (!text) return null;
  const isQuestion = row.request?.kind === 'question';
  return (
    <span class={isQuestion ? 'gist' : 'gist mono'}>
      {isQuestion ? <Words text={text} /> : <Literal text={text} />}
    </span>
  );
}
