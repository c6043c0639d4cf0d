// The test's side of a puppet agent. It answers the handshake by itself, and leaves prompts to the test.
import { once } from 'node:events';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { onTestFinished } from 'vitest';
import { Inbox, Peer } from './inbox.js';
import { scratch } from './scratch.js';

const PUPPET = join(import.meta.dirname, 'puppet.mjs');

export const AGENT_INFO = {
  protocolVersion: 1,
  agentInfo: { name: 'puppet', version: '1.0.0' },
  agentCapabilities: { loadSession: true },
};

export const OPTIONS = [
  { optionId: 'forever', name: 'Always', kind: 'allow_always' },
  { optionId: 'yes', name: 'Yes', kind: 'allow_once' },
  { optionId: 'no', name: 'No', kind: 'reject_once' },
];

export const selected = (optionId) => ({ outcome: { outcome: 'selected', optionId } });

export class Agent extends Peer {
  /** The session that it last created or loaded. */
  sessionId;
  #calls = 0;

  /** `process` has the child's pid, cwd, env and args. */
  constructor(socket, process) {
    super();
    this.socket = socket;
    this.process = process;
    this.exited = new Promise((resolve) => socket.once('close', resolve));
  }

  send(message) {
    this.socket.write(`${JSON.stringify(message)}\n`);
  }

  update(update, sessionId = this.sessionId) {
    this.notify('session/update', { sessionId, update });
  }

  say(text, sessionId) {
    this.update({ sessionUpdate: 'agent_message_chunk', content: { type: 'text', text } }, sessionId);
  }

  /** Asks permission for a command, or for the tool call given. Resolves to the whole response. */
  ask(subject = 'touch file', options = OPTIONS) {
    const call =
      typeof subject === 'string' ? { kind: 'execute', title: subject, rawInput: { command: subject } } : subject;
    const toolCall = { toolCallId: `call-${++this.#calls}`, ...call };
    return this.request('session/request_permission', { sessionId: this.sessionId, toolCall, options });
  }

  endTurn(prompt, stopReason = 'end_turn') {
    this.reply(prompt, { stopReason });
  }

  /** Resolves once amux has read all that this agent wrote, and the agent all that amux had written by then. */
  async sync() {
    await this.request('fs/sync');
  }

  kill(signal = 'SIGKILL') {
    process.kill(this.process.pid, signal);
    return this.exited;
  }
}

/**
 * Listens for puppets. `handlers` maps a method to `(request, agent) => result`, over the defaults.
 * A handler that returns nothing, or `null` in its place, leaves the request for the test to answer.
 */
export async function puppetAgents(handlers = {}) {
  const path = join(scratch(), 'agent.sock');
  const agents = new Inbox();
  let sessions = 0;
  const answers = {
    initialize: () => AGENT_INFO,
    'session/new': () => ({ sessionId: `session-${++sessions}` }),
    'session/load': () => ({}),
    ...handlers,
  };
  const server = createServer((socket) => {
    let agent = null;
    const lines = createInterface({ input: socket }).on('error', () => {});
    lines.on('line', (line) => {
      const message = JSON.parse(line);
      if (!agent) {
        agent = new Agent(socket, message);
        agents.push(agent);
        return;
      }
      if (message.method === 'session/load') agent.sessionId = message.params.sessionId;
      const result = answers[message.method]?.(message, agent);
      if (result?.sessionId) agent.sessionId = result.sessionId;
      if (result !== undefined && message.id !== undefined) agent.reply(message, result);
      agent.inbox.push(message);
    });
  });
  await once(server.listen(path), 'listening');
  onTestFinished(() => void server.close());
  return {
    command: { command: process.execPath, args: [PUPPET, path] },
    commandLine: `'${process.execPath}' '${PUPPET}' '${path}'`,
    /** Every agent that has started. */
    all: agents.all,
    /** The next agent to start that has not been taken yet. */
    next: () => agents.take(),
  };
}
