// Real faults to inject, and ways to see what they did to a process.
import { execFileSync, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished, vi } from 'vitest';
import { joined, prepareSite, startTurn } from './server.js';

export const KIB = 1024;
export const MIB = 1024 * KIB;
/** Memory figures and limits on a running process come from /proc and prlimit. */
export const IS_LINUX = process.platform === 'linux';

/** Resolves to what `check` returns, once that is truthy. For states that no event announces. */
export const eventually = (check) => vi.waitUntil(check, { timeout: 20_000, interval: 50 });

export function isAlive(pid) {
  const state = spawnSync('ps', ['-o', 'stat=', '-p', String(pid)], { encoding: 'utf8' }).stdout.trim();
  return state !== '' && !state.startsWith('Z');
}

export function killAfterTest(pid) {
  onTestFinished(() => void (isAlive(pid) && process.kill(pid, 'SIGKILL')));
}

export function peakMemoryOf(pid) {
  return Number(/VmHWM:\s*(\d+)/.exec(readFileSync(`/proc/${pid}/status`, 'utf8'))[1]) * KIB;
}

/** Makes the kernel cut short and then refuse a process's writes past this size, as a full disk does. */
export function limitFileSize(pid, bytes) {
  execFileSync('prlimit', ['--pid', String(pid), `--fsize=${bytes}:`]);
}

/** Writes to the agent's stdout as fast as amux reads it. */
export async function write(agent, bytes) {
  if (!agent.socket.write(bytes)) await once(agent.socket, 'drain');
}

/** Says `count` chunks of `size` characters, each starting with its number. Resolves when the last is written. */
export async function stream(agent, count, size = 64 * KIB) {
  for (let number = 0; number < count; number++) {
    agent.say(`${number} `.padEnd(size, 'x'));
    if (agent.socket.writableNeedDrain) await once(agent.socket, 'drain');
  }
}

/** The numbers of the chunks from `stream` that a client has. */
export const numbersOf = (client) => client.updates.map(({ content }) => Number.parseInt(content.text, 10));

export const upTo = (count) => Array.from({ length: count }, (_, number) => number);

export const paramsOf = (client, method) => client.received(method).map(({ params }) => params);

export const roomReport = async (amux, roomId = 'default') =>
  (await amux.debug()).rooms.find((room) => room.roomId === roomId);

/** A driver in a session, and the agent that serves it. */
export async function driving(amux, query) {
  const driver = await joined(amux, 'driver', query);
  return { driver, agent: await amux.agents.next() };
}

/** A whole turn in which the agent says `text`. */
export async function runTurn(driver, agent, text) {
  const { prompt, response } = await startTurn(driver, agent, 'go on');
  agent.say(text);
  agent.endTurn(prompt);
  return (await response).result;
}

/** A site whose puppet has the bad habits that unruly.mjs lists. `launcher` is a command that starts it. */
export async function unrulySite(habits, launcher = []) {
  const site = await prepareSite();
  const { agents } = site;
  const words = [...launcher, process.execPath, join(import.meta.dirname, 'unruly.mjs'), agents.command.args[1]];
  const [command, ...args] = [...words, ...habits];
  agents.command = { command, args };
  agents.commandLine = [command, ...args].map((word) => `'${word}'`).join(' ');
  const { next } = agents;
  agents.next = async () => {
    const agent = await next();
    for (const pid of [agent.process.pid, ...Object.values(agent.process.tools)]) killAfterTest(pid);
    return agent;
  };
  return site;
}
