// People who each have a token of their own, and join a room that has one member already.
import { ROOM } from './audience.mjs';
import { OPCODE, openRawSocket, sendFrame } from './raw-socket.mjs';

// The end of the method's name is enough to tell an arrival. Parsing a million of them would measure the client.
const ARRIVAL = Buffer.from('{"jsonrpc":"2.0","method":"amux/peer_joined"');
const TAIL_AT = ARRIVAL.length - 4;
const TAIL = ARRIVAL.readUInt32LE(TAIL_AT);

export function personOf(tokens, number) {
  return { name: `person-${number}`, token: `${tokens.observer}-${String(number).padStart(6, '0')}` };
}

/** Each joins once the one before knows who is there. Resolves when everyone has been told of everyone else. */
export async function joinInTurn(server, count) {
  const informed = [];
  for (let number = 0; number < count; number++) {
    await new Promise((hasJoined) => informed.push(join(server, number, count, hasJoined)));
  }
  await Promise.all(informed);
}

function join({ port, tokens }, number, count, hasJoined) {
  const { name, token } = personOf(tokens, number);
  let arrivals = 0;
  return new Promise((resolve) => {
    const socket = openRawSocket(
      { port, path: `/acp?room=${ROOM}&peer_id=${name}-phone`, token },
      (opcode, bytes, start, end) => {
        if (opcode === OPCODE.ping) sendFrame(socket, OPCODE.pong, bytes.subarray(start, end));
        if (opcode === OPCODE.close) throw new Error(`${name} was closed: ${bytes.toString('utf8', start + 2, end)}`);
        if (end - start < ARRIVAL.length || bytes.readUInt32LE(start + TAIL_AT) !== TAIL) return;
        if (++arrivals === number + 1) hasJoined();
        if (arrivals === count) resolve();
        if (arrivals > count) throw new Error(`${name} was told of ${arrivals} arrivals among ${count} others`);
      },
    );
  });
}
