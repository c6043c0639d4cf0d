// A guest in the middle of a turn, with an approver in the room.
import { admitGuest } from './gateway.js';
import { startAmux, startTurn } from './server.js';

export async function guestTurn(terms, options) {
  const amux = await startAmux(options);
  const { token, room, guest_id } = await admitGuest(amux, terms);
  const guest = await amux.open(token, { peer_id: 'mom' });
  await guest.join();
  const approver = await amux.connect('approver', { room });
  const agent = await amux.agents.next();
  return { amux, token, room, guest_id, guest, approver, agent, ...(await startTurn(guest, agent)) };
}
