// The address's fragment. It never reaches a server, but a secret in it would stay on screen and in bookmarks.
export interface Offer {
  readonly kind: 'pair' | 'invite';
  readonly code: string;
}

export interface Address {
  readonly room?: string;
  readonly token?: string;
  readonly offer?: Offer;
}

/** Reads the fragment, and leaves only the room in it. */
export function takeAddress(): Address {
  const address = parseFragment(location.hash);
  showRoom(address.room);
  return address;
}

export function showRoom(room: string | undefined): void {
  history.replaceState(null, '', `${location.pathname}${room ? fragmentFor(room) : ''}`);
}

export function fragmentFor(room: string): string {
  return `#room=${encodeURIComponent(room)}`;
}

export function parseFragment(fragment: string): Address {
  // Tokens may hold a plus, which a query string would read as a space.
  const fields = new URLSearchParams(fragment.replace(/^#/, '').replaceAll('+', '%2B'));
  const read = (name: string): string | undefined => fields.get(name)?.trim() || undefined;
  const kind = read('invite') ? 'invite' : 'pair';
  const code = read(kind);
  return { room: read('room'), token: read('token'), offer: code ? { kind, code } : undefined };
}
