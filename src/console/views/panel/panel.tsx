// Everything about the room that is not the conversation. Beside it on a wide screen, and a drawer on a phone.

import type { JSX } from 'preact';
import type { RoomRow } from '../../../protocol/rooms.js';
import type { PendingPairing } from '../../hooks/use-pairings.js';
import type { RoomState } from '../../model/room-state.js';
import type { Notifications } from '../../notifications/use-notifications.js';
import { NotificationSettings } from '../../notifications/views.js';
import type { RoomClient } from '../../room-client.js';
import { Person } from '../common/person.js';
import { PlanSteps, progressOf } from '../content/plan.js';
import { PairingRequests } from './pairing-requests.js';
import { RoomForm, RoomList } from './rooms.js';
import { Section } from './section.js';
import { SessionSettings } from './session-settings.js';
import { UsageSection } from './usage.js';

const MOST_PEOPLE_SHOWN = 30;

interface Props {
  client: RoomClient;
  rooms: readonly RoomRow[];
  pairings: readonly PendingPairing[];
  notifications: Notifications | undefined;
  showsPlan: boolean;
  onSignOut(): void;
}

export function Panel({ client, rooms, pairings, notifications, showsPlan, onSignOut }: Props): JSX.Element {
  const { room, credential } = client;
  const movesAround = room.may('approve') || (room.may('prompt') && room.context?.role !== 'guest');
  return (
    <div class="panel">
      <PairingRequests pairings={pairings} token={credential.token} />
      {showsPlan && room.plan.length > 0 && (
        <Section title="Plan" tally={progressOf(room.plan)}>
          <PlanSteps plan={room.plan} />
        </Section>
      )}
      <UsageSection usage={room.usage} />
      <People room={room} />
      <SessionSettings client={client} agent={rooms.find((row) => row.room === room.context?.roomId)?.agent} />
      {notifications && <NotificationSettings notifications={notifications} credential={credential} />}
      {movesAround && (
        <Section title="Rooms">
          <RoomList rooms={rooms} current={room.context?.roomId} />
          <RoomForm />
        </Section>
      )}
      {credential.token && (
        <button type="button" class="link sign-out" onClick={onSignOut}>
          Sign out
        </button>
      )}
    </div>
  );
}

/** One line for each name and credential, however many tabs it has open. */
function People({ room: { peers, context } }: { room: RoomState }): JSX.Element {
  const people = new Map([...peers.values()].map((peer) => [JSON.stringify([peer.identity, peer.peerName]), peer]));
  const own = peers.get(context?.peerId ?? '');
  return (
    <Section title="Here now" tally={people.size}>
      <ul class="people">
        {[...people].slice(0, MOST_PEOPLE_SHOWN).map(([key, peer]) => (
          <li key={key}>
            <Person
              actor={peer}
              note={peer.identity === own?.identity && peer.peerName === own.peerName ? 'you' : undefined}
            />
          </li>
        ))}
        {people.size > MOST_PEOPLE_SHOWN && <li class="standing">and {people.size - MOST_PEOPLE_SHOWN} more</li>}
      </ul>
    </Section>
  );
}
