// An amux server with a token for each role and puppet agents.
import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { onTestFinished } from 'vitest';
import { startServer } from '../../src/index.js';
import { puppetAgents } from './agent.js';
import { openClient } from './client.js';
import { scratch } from './scratch.js';

export const tokenOf = (name) => `test-token-of-${name}-0123456789`;
export const entry = (name, role, more) => ({ name, role, token: tokenOf(name), ...more });
export const bearer = (token) => ({ Authorization: `Bearer ${token}` });

export const ENTRIES = [
  entry('admin', 'admin'),
  entry('driver', 'driver'),
  entry('driver2', 'driver'),
  entry('approving-driver', 'driver', { can_approve: true }),
  entry('approver', 'approver'),
  entry('observer', 'observer'),
];

/** The files of one server. `auth` is laid over the default auth file, and `false` means none. */
export async function prepareSite({ auth = {}, handlers } = {}) {
  const home = scratch();
  const site = {
    home,
    cwd: join(home, 'project'),
    stateDir: join(home, 'state'),
    authFile: auth ? join(home, 'auth.json') : undefined,
    agents: await puppetAgents(handlers),
    writeAuth: (content) =>
      writeFileSync(site.authFile, JSON.stringify({ tokens: ENTRIES, ...content }), { mode: 0o600 }),
    audit() {
      const path = join(site.stateDir, 'audit.jsonl');
      return existsSync(path)
        ? readFileSync(path, 'utf8')
            .trim()
            .split('\n')
            .map((line) => JSON.parse(line))
        : [];
    },
  };
  mkdirSync(site.cwd);
  if (auth) site.writeAuth(auth);
  return site;
}

/** Ways to talk to the server at `url`. A `name` is that of an entry in the auth file. */
export function clientsOf(url, tls = {}) {
  const wsUrl = url.replace(/^http/, 'ws');
  const open = (token, query = {}, options = {}) =>
    openClient(`${wsUrl}/acp?${new URLSearchParams(query)}`, {
      headers: token ? bearer(token) : {},
      ...tls,
      ...options,
    });
  const get = (path, name) => fetch(`${url}${path}`, { headers: name ? bearer(tokenOf(name)) : {} });
  return {
    url,
    wsUrl,
    open,
    get,
    /** In the amux dialect, with the name as peer id unless the query gives one. */
    connect: (name, query, options) => open(tokenOf(name), { peer_id: name, ...query }, options),
    /** In the ACP dialect. */
    connectStock: (name, query, options) => open(tokenOf(name), query, options),
    debug: async () => (await get('/debug/sessions', 'admin')).json(),
  };
}

/** Starts a server in this process. Other options go to `startServer`. Pass `site` to start again on the same files. */
export async function startAmux({ auth, handlers, site: given, ...options } = {}) {
  const site = given ?? (await prepareSite({ auth, handlers }));
  const { cwd, stateDir, authFile, agents } = site;
  const server = await startServer({
    port: 0,
    logLevel: 'silent',
    cwd,
    stateDir,
    authFile,
    agentCmd: agents.command,
    ...options,
  });
  onTestFinished(() => server.close());
  return { ...site, site, server, ...clientsOf(server.url) };
}

/** Connects a client in the amux dialect and joins the session. */
export async function joined(amux, name, query) {
  const client = await amux.connect(name, query);
  await client.join({ cwd: amux.cwd, mcpServers: [] });
  return client;
}

/** Starts a turn. `prompt` is what the agent received, and `response` resolves when the turn ends. */
export async function startTurn(client, agent, text) {
  const response = client.prompt(text);
  return { response, prompt: await agent.next('session/prompt') };
}
