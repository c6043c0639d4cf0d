// A server in the middle of a turn, and a socket client written from the protocol table alone.
import { createHmac } from 'node:crypto';
import { once } from 'node:events';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { Inbox } from '../support/inbox.js';
import { joined, startAmux, startTurn } from '../support/server.js';

export const ACCEPTED = { type: 'auth_result', success: true, error: null };
export const TOO_LATE = { type: 'error', message: 'That request is unknown or already settled' };

export const fileOf = ({ stateDir }) => join(stateDir, 'exec-approvals.json');
export const textOf = (site) => readFileSync(fileOf(site), 'utf8');
export const settingsOf = (site) => JSON.parse(textOf(site));
export const modeOf = (stats) => (stats.mode & 0o777).toString(8);

export function writeSettings(site, content) {
  mkdirSync(site.stateDir, { recursive: true });
  writeFileSync(fileOf(site), typeof content === 'string' ? content : JSON.stringify(content));
}

export const setRules = (site, allowlist) => writeSettings(site, { ...settingsOf(site), allowlist });

export const sign = (token, nonce) =>
  createHmac('sha256', Buffer.from(token, 'hex')).update(Buffer.from(nonce, 'hex')).digest('hex');

/** Connects, and reads the challenge. */
export async function dial(path) {
  const socket = connect(path);
  onTestFinished(() => void socket.destroy());
  await once(socket, 'connect');
  const inbox = new Inbox();
  let unfinished = '';
  socket.setEncoding('utf8').on('error', () => {});
  socket.on('data', (chunk) => {
    const lines = (unfinished + chunk).split('\n');
    unfinished = lines.pop();
    for (const line of lines) inbox.push(JSON.parse(line));
  });
  const next = (type) => inbox.take((message) => message.type === type);
  const ask = (message) => {
    socket.write(`${typeof message === 'string' ? message : JSON.stringify(message)}\n`);
    return inbox.take(({ type }) => !type.startsWith('approval_'));
  };
  return {
    socket,
    messages: inbox.all,
    closed: new Promise((resolve) => socket.once('close', resolve)),
    nonce: (await next('challenge')).nonce,
    next,
    ask,
    decide: (id, decision, name = 'desk') => ask({ type: 'approval_decision', id, decision, resolved_by: name }),
  };
}

export async function deskClient(site, { path, token } = settingsOf(site).socket) {
  const client = await dial(path);
  const result = await client.ask({ type: 'challenge_response', response: sign(token, client.nonce) });
  if (!result.success) throw new Error(`The handshake failed: ${result.error}`);
  return client;
}

export async function midTurn(options = {}, start = startAmux) {
  const amux = await start(options);
  const driver = await joined(amux, 'driver');
  const agent = await amux.agents.next();
  const turn = await startTurn(driver, agent);
  const raise = async (subject) => {
    const response = agent.ask(subject);
    const { requestId } = (await driver.next('amux/agent_request_opened')).params;
    await driver.sync();
    const isOpen = !driver.received('amux/agent_request_resolved').some(({ params }) => params.requestId === requestId);
    return { id: requestId, response, isOpen };
  };
  return {
    ...amux,
    driver,
    agent,
    turn,
    /** Resolves once amux has the request. `response` is what the agent will get. */
    raise,
    runsUnasked: async (subject) => !(await raise(subject)).isOpen,
    audited: (event) => amux.audit().filter((line) => line.event === event),
  };
}
