// The least that a relay which parses can do: JSON.parse, frame once, and one write a subscriber for each stdout chunk.
// It has no tokens, no history and no bound on what it buffers.
import { spawn } from 'node:child_process';
import { WebSocketServer } from 'ws';

const [port, command, ...args] = process.argv.slice(2);
const server = new WebSocketServer({ host: '127.0.0.1', port: Number(port) }, () => console.log('listening'));
const sockets = new Set();
let agent;

server.on('connection', (subscriber, { socket }) => {
  agent ??= startAgent();
  sockets.add(socket);
  subscriber.on('message', (message) => agent.stdin.write(`${message}\n`)).on('error', () => {});
  subscriber.on('close', () => sockets.delete(socket));
});

function startAgent() {
  const child = spawn(command, args, { stdio: ['pipe', 'pipe', 'inherit'] });
  let rest = Buffer.alloc(0);
  child.stdout.on('data', (chunk) => {
    const bytes = rest.length > 0 ? Buffer.concat([rest, chunk]) : chunk;
    // A header adds at most three bytes to a line, and no JSON-RPC message is as short as 24.
    const frames = Buffer.allocUnsafe(bytes.length + (bytes.length >> 3));
    let [start, length] = [0, 0];
    for (let end = bytes.indexOf(0x0a); end !== -1; start = end + 1, end = bytes.indexOf(0x0a, start)) {
      JSON.parse(bytes.toString('utf8', start, end));
      length = writeHeader(frames, length, end - start);
      length += bytes.copy(frames, length, start, end);
    }
    rest = bytes.subarray(start);
    const batch = frames.subarray(0, length);
    if (length > 0) for (const socket of sockets) socket.write(batch);
  });
  return child;
}

function writeHeader(frames, at, size) {
  frames[at] = 0x81;
  frames[at + 1] = Math.min(size, 126);
  return size < 126 ? at + 2 : frames.writeUInt16BE(size, at + 2);
}
