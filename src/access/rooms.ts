// Which rooms an identity may enter.
import type { Identity } from './identity.js';

export const ROOM_ID = /^[A-Za-z0-9_-]{1,128}$/;

// Known by its name alone, a guest's room stays closed even after the guest's record is gone.
const GUEST_ROOM = /^guest-[0-9a-f]{16}$/;

export function isGuestRoom(roomId: string): boolean {
  return GUEST_ROOM.test(roomId);
}

export function mayEnter({ role, rooms }: Identity, roomId: string): boolean {
  if (rooms && !rooms.includes(roomId)) return false;
  if (role === 'guest') return rooms !== undefined;
  return !isGuestRoom(roomId) || role === 'admin' || role === 'approver';
}

/** Guests and their watch-only links are for one room, so they need not name it. */
export function defaultRoomOf({ name, rooms }: Identity): string {
  return (name.startsWith('guest:') ? rooms?.[0] : undefined) ?? 'default';
}
