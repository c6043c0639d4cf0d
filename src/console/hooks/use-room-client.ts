import { useEffect, useState } from 'preact/hooks';
import type { Credential } from '../access/saved.js';
import { RoomClient } from '../room-client.js';

/** Connects for as long as the component lives, and redraws it when the room changes. */
export function useRoomClient(credential: Credential): RoomClient {
  const [, setRevision] = useState(0);
  const [client] = useState(() => new RoomClient(credential, () => setRevision((revision) => revision + 1)));
  useEffect(() => () => client.close(), [client]);
  return client;
}
