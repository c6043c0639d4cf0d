// A real child process whose stdio is joined to a socket, so that a test can play the agent.
import { connect } from 'node:net';

const socket = connect(process.argv[2]);
socket.write(
  `${JSON.stringify({ pid: process.pid, cwd: process.cwd(), env: process.env, args: process.argv.slice(3) })}\n`,
);
process.stdin.pipe(socket);
socket.pipe(process.stdout);
socket.on('error', () => process.exit(1));
