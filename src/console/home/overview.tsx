// Loads home or the wallboard, and stands in for it until there is something to show.
import type { JSX } from 'preact';
import { useEffect, useLayoutEffect, useState } from 'preact/hooks';
import type { View } from '../access/address.js';
import { type Credential, keepInTab, keepOnDevice } from '../access/saved.js';
import { signOut } from '../access/sign-out.js';
import { type PendingPairing, usePairings } from '../hooks/use-pairings.js';
import { useRoomFeed } from '../hooks/use-room-feed.js';
import { useTitle } from '../hooks/use-title.js';
import { Loaded, loadScreens } from '../load-screens.js';
import type { RoomFeed, Standing } from '../net/room-feed.js';
import { Gate } from '../views/access/gate.js';
import { Refused } from '../views/access/refused.js';
import { waitingIn } from './rows.js';

export interface ScreenProps {
  feed: RoomFeed;
  standing: Standing;
  credential: Credential;
  pairings: readonly PendingPairing[];
}

interface Props {
  view: View;
  feed: RoomFeed;
  credential: Credential;
  onEnter(credential: Credential): void;
}

// Often enough for times that are shown in minutes.
const TICK_MS = 15_000;

export function Overview({ view, feed, credential, onEnter }: Props): JSX.Element {
  const [, setNow] = useState(0);
  useRoomFeed(feed);
  const { status, standing, rooms } = feed;
  const isLive = status.state === 'live';
  const pairings = usePairings(credential.token, isLive && view === 'home' && standing?.role === 'admin');
  const { approvals, questions } = waitingIn(rooms);
  const leave = (): void => signOut(credential);

  useTitle(view === 'home' ? 'Home' : 'Wallboard', status, { approvals: approvals + pairings.length, questions });
  useEffect(() => {
    // While the feed connects. `Loaded` reports a failure.
    loadScreens().catch(() => {});
    const timer = setInterval(() => setNow(Date.now()), TICK_MS);
    return () => clearInterval(timer);
  }, []);
  const isLastRoomGone = isLive && !rooms.some(({ room }) => room === credential.room);
  useLayoutEffect(() => {
    if (!isLive) return;
    // So that `/` does not open a room that was deleted.
    const kept = isLastRoomGone ? { token: credential.token } : credential;
    keepInTab(kept);
    keepOnDevice(kept);
    // A guest has one room, and no home.
    if (standing?.role === 'guest') location.replace('#');
  }, [isLive, isLastRoomGone, standing, credential]);

  if (status.state === 'refused')
    return <Refused status={status} wasIn={!!standing} credential={credential} onEnter={onEnter} onSignOut={leave} />;
  if (standing && standing.role !== 'guest') {
    const props = { feed, standing, credential, pairings };
    return <Loaded>{({ [view]: Screen }) => <Screen {...props} />}</Loaded>;
  }
  return (
    <Gate title={status.state === 'offline' ? 'Offline. Reconnecting…' : 'Connecting…'}>
      {status.state === 'offline' && <p role="alert">{status.reason}</p>}
    </Gate>
  );
}
