// The relay that anyone would write first: readline, JSON.parse, and ws.send to each subscriber.
import { spawn } from 'node:child_process';
import { createInterface } from 'node:readline';
import { WebSocketServer } from 'ws';

const [port, command, ...args] = process.argv.slice(2);
const server = new WebSocketServer({ host: '127.0.0.1', port: Number(port) }, () => console.log('listening'));
let agent;

server.on('connection', (subscriber) => {
  agent ??= startAgent();
  subscriber.on('message', (message) => agent.stdin.write(`${message}\n`)).on('error', () => {});
});

function startAgent() {
  const child = spawn(command, args, { stdio: ['pipe', 'pipe', 'inherit'] });
  createInterface({ input: child.stdout }).on('line', (line) => {
    JSON.parse(line);
    for (const subscriber of server.clients) subscriber.send(line);
  });
  return child;
}
