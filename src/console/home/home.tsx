// Every conversation that this person may enter: first those that wait for them, then the rest by project.
import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { MATRIX } from '../../access/matrix.js';
import type { ProjectList, RoomRow } from '../../protocol/rooms.js';
import { signOut } from '../access/sign-out.js';
import { label } from '../text/hidden.js';
import { Icon } from '../views/common/icon.js';
import { PairingRequests } from '../views/panel/pairing-requests.js';
import { ManageRoom } from './manage-room.js';
import { NewRoom } from './new-room.js';
import { OfflineNote } from './offline-note.js';
import type { ScreenProps } from './overview.js';
import { RoomLink } from './room-link.js';
import { byUrgency, matches, titleOf } from './rows.js';

const ROWS_AT_FIRST = 6;
const ROWS_PER_PRESS = 50;

export function Home({ feed, standing, credential, pairings }: ScreenProps): JSX.Element {
  const { rooms, status } = feed;
  const [query, setQuery] = useState('');
  const [offer, setOffer] = useState<ProjectList>();
  const [startingIn, setStartingIn] = useState<string>();
  const [managed, setManaged] = useState<RoomRow>();
  // The latest first, but then they keep their places, so that none moves from under a finger.
  const [projects] = useState(() => new Set<string>());
  const isLive = status.state === 'live';
  const isStarting = startingIn !== undefined;
  const mayCreate =
    MATRIX.createRoom[standing.role] === 'yes' && !standing.scopes.some((scope) => scope.startsWith('room:'));
  // Nothing announces a new project, so the list is fetched again when it is about to be used.
  useEffect(() => {
    if (isLive && mayCreate) feed.request<ProjectList>('projects.list', {}).then(setOffer, () => {});
  }, [feed, isLive, mayCreate, isStarting]);

  const found = byUrgency(rooms.filter((row) => matches(row, query)));
  const own = found.filter((row) => row.waiting_for_you);
  const offered = offer?.projects.map(({ name }) => name) ?? [];
  for (const name of [...rooms.map(({ project }) => project ?? ''), ...offered]) projects.add(name);
  const [usual] = [...projects].filter((name) => offered.includes(name));
  return (
    <div class="home">
      <header class="bar">
        <span class="brand">
          <Icon name="logo" />
        </span>
        <h1>Conversations</h1>
        <span class="role">{standing.role}</span>
        <a class="icon-button" href="#wallboard" aria-label="Wallboard" title="Wallboard">
          <Icon name="tiles" />
        </a>
      </header>
      <main>
        <div class="finder">
          <Icon name="search" />
          <input
            type="search"
            aria-label="Search conversations"
            placeholder="Search"
            value={query}
            onInput={({ currentTarget }) => setQuery(currentTarget.value)}
          />
          {usual !== undefined && (
            <button type="button" class="button primary start" onClick={() => setStartingIn(usual)}>
              <Icon name="plus" /> New conversation
            </button>
          )}
        </div>
        <OfflineNote status={status} />
        <PairingRequests pairings={pairings} token={credential.token} />
        {own.length > 0 && <Group name="Waiting for you" rows={own} isUrgent onManage={setManaged} />}
        <div class="groups">
          {[...projects].map((name) => {
            const rows = found.filter((row) => (row.project ?? '') === name && !row.waiting_for_you);
            const onStart = offered.includes(name) ? () => setStartingIn(name) : undefined;
            const isShown = rows.length > 0 || (onStart && !query);
            return (
              isShown && <Group key={name} name={label(name)} rows={rows} onManage={setManaged} onStart={onStart} />
            );
          })}
        </div>
        <p class="nothing" role="status">
          {found.length === 0 && (query ? 'No conversation matches.' : 'There are no conversations yet.')}
        </p>
        {credential.token && (
          <button type="button" class="link sign-out" onClick={() => signOut(credential)}>
            Sign out
          </button>
        )}
      </main>
      {offer && isStarting && (
        <NewRoom
          feed={feed}
          offer={offer}
          project={startingIn}
          adminToken={standing.role === 'admin' ? credential.token : undefined}
          onClose={() => setStartingIn(undefined)}
        />
      )}
      {managed && <ManageRoom feed={feed} row={managed} onClose={() => setManaged(undefined)} />}
    </div>
  );
}

interface GroupProps {
  name: string;
  rows: readonly RoomRow[];
  isUrgent?: boolean;
  onManage(row: RoomRow): void;
  onStart?(): void;
}

function Group({ name, rows, isUrgent, onManage, onStart }: GroupProps): JSX.Element {
  const [most, setMost] = useState(isUrgent ? ROWS_PER_PRESS : ROWS_AT_FIRST);
  return (
    <section class={isUrgent ? 'group urgent' : 'group'} aria-label={name}>
      <header>
        <h2 class="ellipsis">{name}</h2>
        <span class="tally">{rows.length || undefined}</span>
        {onStart && (
          <button type="button" class="icon-button" aria-label={`New conversation in ${name}`} onClick={onStart}>
            <Icon name="plus" />
          </button>
        )}
      </header>
      <ul>
        {rows.slice(0, most).map((row) => (
          <li key={row.room}>
            <RoomLink row={row} showsProject={isUrgent} />
            {row.can_manage && (
              <button
                type="button"
                class="icon-button"
                aria-label={`Rename or delete ${titleOf(row)}`}
                onClick={() => onManage(row)}
              >
                <Icon name="more" />
              </button>
            )}
          </li>
        ))}
        {rows.length > most && (
          <li>
            <button type="button" class="link show-more" onClick={() => setMost(most + ROWS_PER_PRESS)}>
              Show {Math.min(rows.length - most, ROWS_PER_PRESS)} more
            </button>
          </li>
        )}
      </ul>
    </section>
  );
}
