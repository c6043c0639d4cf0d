// What only an admin can see: the other rooms, and devices that ask to pair.
import { useEffect, useState } from 'preact/hooks';
import { get, rpc } from '../net/http.js';

/** The part of a room's entry in /debug/sessions that the page shows. */
export interface RoomSummary {
  readonly roomId: string;
  readonly subscribers?: readonly unknown[];
  readonly activeAmuxTurnId?: string | null;
  readonly queue?: readonly unknown[];
  readonly pendingPermissions?: readonly { readonly title: string; readonly command: string | null }[];
}

export interface PendingPairing {
  readonly pairing_id: string;
  readonly device_name: string;
  readonly status: 'pending' | 'approved';
  readonly address?: string;
  readonly fingerprint: string;
}

export interface Overview {
  readonly rooms: readonly RoomSummary[];
  readonly pairings: readonly PendingPairing[];
}

const POLL_MS = 2500;
const NOTHING: Overview = { rooms: [], pairings: [] };

export function useOverview(token: string, isWanted: boolean): Overview {
  const [overview, setOverview] = useState(NOTHING);
  useEffect(() => {
    if (!isWanted) return;
    let isCurrent = true;
    let timer: number | undefined;
    const poll = async (): Promise<void> => {
      // A failure leaves that list empty until the next poll. The link is what reports an outage.
      const [report, list] = await Promise.all([
        get<Record<'rooms' | 'dormantRooms', RoomSummary[]>>('debug/sessions', token).catch(() => undefined),
        token ? rpc<Pick<Overview, 'pairings'>>('auth.pairing.list', {}, token).catch(() => undefined) : undefined,
      ]);
      if (!isCurrent) return;
      setOverview({
        rooms: report ? [...report.rooms, ...report.dormantRooms] : [],
        pairings: list?.pairings.filter(({ status }) => status === 'pending') ?? [],
      });
      timer = setTimeout(poll, POLL_MS);
    };
    void poll();
    return () => {
      isCurrent = false;
      clearTimeout(timer);
    };
  }, [token, isWanted]);
  return isWanted ? overview : NOTHING;
}
