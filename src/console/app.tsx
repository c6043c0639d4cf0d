// Chooses the screen: a link to accept, a way to sign in, home, the wallboard or a room.
import type { JSX } from 'preact';
import { useEffect, useMemo, useState } from 'preact/hooks';
import { type Address, showPlace, takeAddress, type View } from './access/address.js';
import {
  type Credential,
  keepInTab,
  keepOffer,
  keepOnDevice,
  onSignOut,
  savedCredential,
  savedOffer,
} from './access/saved.js';
import { Overview } from './home/overview.js';
import { Loaded } from './load-screens.js';
import { RoomFeed } from './net/room-feed.js';
import { SignIn } from './views/access/sign-in.js';
import { RoomScreen } from './views/room-screen.js';

interface Place {
  readonly credential?: Credential;
  readonly offer?: Address['offer'];
  readonly room?: string;
  readonly view?: View;
  /** Counts arrivals, so that each one starts from a clean screen. */
  readonly visit: number;
}

let visits = 0;

export function App({ address }: { address: Address }): JSX.Element {
  const [{ credential, offer, room, view, visit }, setPlace] = useState(() => arrive(address, savedCredential()));
  const token = credential?.token;
  const feed = useMemo(() => (token === undefined ? undefined : new RoomFeed(token)), [token]);
  useEffect(() => () => feed?.close(), [feed]);

  useEffect(() => {
    const follow = (): void => {
      const next = takeAddress();
      setPlace((place) => arrive(next, place.credential));
    };
    addEventListener('hashchange', follow);
    return () => removeEventListener('hashchange', follow);
  }, []);
  useEffect(() => credential && onSignOut(credential, () => setPlace({ visit: ++visits })), [credential]);

  const enter = (next: Credential | undefined): void => {
    keepOffer(undefined);
    showPlace({ view, room: next?.room });
    setPlace(arrive({ view }, next));
  };
  // What was just issued cannot be had twice, so it is kept before anything else can go wrong.
  const accept = (issued: Credential): void => {
    const next = { room, ...issued };
    keepOnDevice(next);
    enter(next);
  };

  if (offer) {
    // People open a link again to get back to the page, long after it was spent.
    const cancelLabel = credential?.token ? 'Stay signed in as before' : undefined;
    const props = { code: offer.code, cancelLabel, onDone: accept, onCancel: () => enter(credential) };
    return (
      <Loaded key={visit}>
        {({ Invitation, Pairing }) => (offer.kind === 'invite' ? <Invitation {...props} /> : <Pairing {...props} />)}
      </Loaded>
    );
  }
  if (credential && feed) {
    const props = { credential, feed, onEnter: enter };
    return view ? <Overview key={visit} view={view} {...props} /> : <RoomScreen key={visit} {...props} />;
  }
  return <SignIn key={visit} room={room} onDone={accept} />;
}

function arrive({ token, room, view, offer }: Address, held: Credential | undefined): Place {
  if (offer || token) keepOffer(offer);
  const pending = offer ?? savedOffer();
  const credential = token ? { token, room } : held && { ...held, room: pending ? held.room : (room ?? held.room) };
  if (credential) keepInTab(credential);
  return { credential, offer: pending, room, view, visit: ++visits };
}
