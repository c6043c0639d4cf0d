// A puppet agent with the bad habits of real ones. Its arguments after the socket choose them.
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { closeSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';

const [path, ...habits] = process.argv.slice(2);
const has = (habit) => habits.includes(habit);
const tools = {};

/** Starts a process in a group of its own, and waits until it has run `script`. */
async function startTool(script, options) {
  const tool = spawn('sh', ['-c', `${script}; echo; exec sleep 120`], { detached: true, ...options });
  await once(tool.stdout, 'data');
  return tool.pid;
}

if (has('tool')) tools.tool = await startTool(':');
if (has('stubborn-tool')) tools.stubborn = await startTool('trap "" TERM');
if (has('tool-without-environment')) tools.bare = await startTool(':', { env: { PATH: process.env.PATH } });
if (has('tool-holds-stdout')) tools.holder = spawn('sleep', ['120'], { detached: true, stdio: 'inherit' }).pid;
if (has('daemon')) {
  tools.daemon = Number(execFileSync('setsid', ['sh', '-c', 'sleep 120 >/dev/null 2>&1 & echo $!']));
}
if (has('floods-stderr')) tools.flood = spawn('yes', { stdio: ['ignore', 2, 'ignore'] }).pid;
if (has('ignores-sigterm')) process.on('SIGTERM', () => {});
if (has('closes-stdout')) process.on('SIGUSR2', () => closeSync(1));

const socket = connect(path).on('error', () => process.exit(1));
socket.write(`${JSON.stringify({ pid: process.pid, tools })}\n`);
socket.pipe(process.stdout);
process.stdin.pipe(socket, { end: false }).on('close', () => process.exit());
process.stdin.on('end', () => {
  if (has('parting-tool')) {
    writeFileSync('parting.pid', String(spawn('sleep', ['120'], { detached: true, stdio: 'ignore' }).pid));
  }
  if (!has('outlives-stdin')) process.exit();
});
