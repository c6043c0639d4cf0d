// Short ways to set a room up, and to read a transcript.
import { joined, startAmux, startTurn } from './server.js';

/** A server whose default room has a session, an agent, and an admin in the amux dialect. */
export async function openRoom(options) {
  const amux = await startAmux(options);
  const admin = await joined(amux, 'admin');
  return { amux, admin, agent: await amux.agents.next() };
}

/** Connects a client in the ACP dialect and joins with `session/new`. It has its replay when this resolves. */
export async function joinedStock(amux, name, query) {
  const client = await amux.connectStock(name, query);
  await client.join({ cwd: amux.cwd, mcpServers: [] });
  await client.sync();
  return client;
}

/** Connects a client in the ACP dialect and joins with `session/load`. */
export async function loadedStock(amux, name, sessionId, query) {
  const client = await amux.connectStock(name, query);
  await client.call('initialize', { protocolVersion: 1 });
  await load(client, sessionId, amux.cwd);
  return client;
}

export async function load(client, sessionId, cwd = '/') {
  const result = await client.call('session/load', { sessionId, cwd, mcpServers: [] });
  client.sessionId = sessionId;
  return result;
}

/** Connects a client in the amux dialect. It has its history when this resolves. */
export async function caughtUp(amux, name, query) {
  const client = await amux.connect(name, query);
  await client.sync();
  return client;
}

/** One whole turn, in which the agent says each of `replies`. */
export async function runTurn(client, agent, text, ...replies) {
  const { prompt, response } = await startTurn(client, agent, text);
  for (const reply of replies) agent.say(reply);
  agent.endTurn(prompt);
  await response;
}

/** Resolves once the room has nobody in it and its agent has stopped. */
export async function leaveUntilDormant(agent, ...clients) {
  await Promise.all(clients.map((client) => client.close()));
  await agent.exited;
}

/** What a person would read in these messages: prompts marked `>`, the agent's text, and the titles of tool calls. */
export function transcriptOf(messages) {
  return messages.flatMap(({ method, params }) => {
    if (method === 'amux/turn_started') return params.content.map(({ text }) => `> ${text}`);
    if (method !== 'session/update') return [];
    const { sessionUpdate, content, title } = params.update;
    if (sessionUpdate === 'user_message_chunk') return [`> ${content.text}`];
    return [title ?? content?.text ?? sessionUpdate];
  });
}

/** Each message as a word: an event's name, another method, `result` or `error`. */
export function outlineOf(messages) {
  return messages.map(({ method, error }) => method?.replace(/^amux\//, '') ?? (error ? 'error' : 'result'));
}

export const paramsOf = (client, method) => client.received(method).map(({ params }) => params);
export const seqOf = ({ params }) => params?._meta?.amux?.replaySeq;
export const sessionIdsOf = (client) => [...new Set(paramsOf(client, 'session/update').map((p) => p.sessionId))];

/** Matches an error response. */
export const failure = (code, reason, data) => ({ error: { code, data: { reason, ...data } } });
