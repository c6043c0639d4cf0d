// Client commands as real processes, and an editor on the other end of `amux attach`.
import { createInterface } from 'node:readline';
import { selected } from '../support/agent.js';
import { amuxCommand, watchText } from '../support/cli.js';
import { Peer } from '../support/inbox.js';
import { joined, startAmux, tokenOf } from '../support/server.js';

/** Runs a command against `url` with the token of the named entry. */
export function runAs(name, { url }, args, { env, ...options } = {}) {
  const child = amuxCommand(args, { env: { AMUX_URL: url, AMUX_TOKEN: name && tokenOf(name), ...env }, ...options });
  return { child, stdout: watchText(child.stdout), stderr: watchText(child.stderr) };
}

/** A server whose room has a session, with a driver in it. */
export async function openRoom(options) {
  const amux = await startAmux(options);
  const driver = await joined(amux, 'driver2');
  return { amux, driver, agent: await amux.agents.next() };
}

/** One whole turn by `client`. */
export async function playTurn(client, agent, question, answer) {
  const response = client.prompt(question);
  const prompt = await agent.next('session/prompt');
  agent.say(answer);
  agent.endTurn(prompt);
  return response;
}

export class Editor extends Peer {
  sessionId;

  constructor(name, server, args = [], options = {}) {
    super();
    Object.assign(this, runAs(name, server, ['attach', ...args], options));
    // A line that is not JSON throws, and so fails the test.
    createInterface({ input: this.child.stdout }).on('line', (line) => this.inbox.push(JSON.parse(line)));
  }

  /** What a person would read: the text of each chunk and the title of each tool call. */
  get shown() {
    return this.received('session/update').map(({ params: { update } }) => update.title ?? update.content.text);
  }

  get sessionIds() {
    return [...new Set(this.received('session/update').map(({ params }) => params.sessionId))];
  }

  send(message) {
    this.child.stdin.write(`${JSON.stringify(message)}\n`);
  }

  async join(method = 'session/new', params = {}) {
    await this.call('initialize', { protocolVersion: 1 });
    return this.openThread(method, params);
  }

  async openThread(method = 'session/new', params = {}) {
    this.sessionId = (await this.call(method, { mcpServers: [], ...params })).sessionId ?? params.sessionId;
    await this.sync();
    return this;
  }

  prompt(text, sessionId = this.sessionId) {
    return this.request('session/prompt', { sessionId, prompt: [{ type: 'text', text }] });
  }

  choose(request, optionId) {
    this.reply(request, selected(optionId));
  }

  /** Resolves once the editor has all that the server had for it, however many reconnects that takes. */
  async sync() {
    while ((await this.request('$/ping')).error);
  }

  /** Takes the network down, runs `meanwhile` once attach has noticed, and waits until it has caught up. */
  async outage(network, meanwhile) {
    const noticed = watchText(this.child.stderr).until(/Reconnecting/);
    network.down();
    await noticed;
    network.up((await meanwhile?.())?.url);
    await this.sync();
  }
}
