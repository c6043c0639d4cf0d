// Just enough of a WebSocket client to keep up with the server: frames are read in place, and nothing is decoded.
import { randomBytes } from 'node:crypto';
import { connect } from 'node:net';

export const OPCODE = { text: 1, close: 8, ping: 9, pong: 10 };

// Every socket reads into this, behind the room that is kept for a frame which the last read cut short.
const CARRY_BYTES = 1024 * 1024;
const shared = Buffer.allocUnsafeSlow(CARRY_BYTES + 256 * 1024);

/** `onFrame(opcode, bytes, start, end)` must be done with the bytes when it returns. */
export function openRawSocket({ port, path, token }, onFrame) {
  let carried = Buffer.alloc(0);
  let carriedLength = 0;
  let isUpgraded = false;
  const socket = connect({
    host: '127.0.0.1',
    port,
    noDelay: true,
    onread: { buffer: shared.subarray(CARRY_BYTES), callback: (size) => void read(CARRY_BYTES + size) },
  });
  socket.write(
    `GET ${path} HTTP/1.1\r\nHost: 127.0.0.1:${port}\r\nConnection: Upgrade\r\nUpgrade: websocket\r\n` +
      `Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: ${randomBytes(16).toString('base64')}\r\n` +
      `Authorization: Bearer ${token}\r\n\r\n`,
  );
  return socket;

  function read(end) {
    let at = CARRY_BYTES - carriedLength;
    carried.copy(shared, at, 0, carriedLength);
    if (!isUpgraded) at = readResponse(at, end);
    if (isUpgraded) at = readFrames(at, end, onFrame);
    carriedLength = end - at;
    if (carriedLength > carried.length) carried = Buffer.allocUnsafe(carriedLength * 2);
    shared.copy(carried, 0, at, end);
  }

  function readResponse(at, end) {
    const length = shared.subarray(at, end).indexOf('\r\n\r\n');
    if (length === -1) return at;
    const response = shared.toString('latin1', at, at + length);
    if (!response.startsWith('HTTP/1.1 101')) throw new Error(`The upgrade was refused: ${response.split('\r')[0]}`);
    isUpgraded = true;
    socket.emit('upgrade');
    return at + length + 4;
  }
}

/** A mask of zeros leaves the payload as it is. */
export function sendFrame(socket, opcode, payload) {
  const size = payload.length < 126 ? [0x80 | payload.length] : [0xfe, payload.length >> 8, payload.length & 0xff];
  socket.write(Buffer.concat([Buffer.from([0x80 | opcode, ...size, 0, 0, 0, 0]), payload]));
}

function readFrames(from, end, onFrame) {
  let at = from;
  while (at + 2 <= end) {
    let size = shared[at + 1];
    const start = at + (size < 126 ? 2 : size === 126 ? 4 : 10);
    if (size === 126) size = (shared[at + 2] << 8) | shared[at + 3];
    else if (size === 127 && start <= end) size = shared.readUInt32BE(at + 6);
    if (start + size > end) break;
    onFrame(shared[at] & 0x0f, shared, start, start + size);
    at = start + size;
  }
  return at;
}
