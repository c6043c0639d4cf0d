// Reading history a page at a time, and making long ones.
import { once } from 'node:events';
import { expect } from 'vitest';
import { startTurn } from './server.js';

export async function pageOf(amux, query = {}, name = 'observer') {
  const response = await amux.get(`/history?${new URLSearchParams(query)}`, name);
  const page = await response.json();
  expect([response.status, page.error]).toEqual([200, undefined]);
  return page;
}

/** Oldest first. */
export async function allPages(amux, query, name) {
  const pages = [await pageOf(amux, query, name)];
  while (pages[0].before) pages.unshift(await pageOf(amux, { ...query, before: pages[0].before }, name));
  return pages;
}

export const entriesOf = (pages) => pages.flatMap(({ history }) => history);

export const answerOf = (turn, words) => Array.from({ length: words }, (_, word) => `${turn}.${word} `);

/** Turns `from..to`, each a prompt, a tool call, and an answer of one-word chunks. */
export async function playTurns(driver, agent, from, to, words = 500) {
  for (let turn = from; turn < to; turn++) {
    const { prompt, response } = await startTurn(driver, agent, `prompt ${turn}`);
    agent.update({ sessionUpdate: 'tool_call', toolCallId: 't', title: `call ${turn}`, status: 'pending' });
    agent.update({ sessionUpdate: 'tool_call_update', toolCallId: 't', status: 'completed' });
    for (const word of answerOf(turn, words)) agent.say(word);
    agent.endTurn(prompt);
    await response;
  }
}

/** What `transcriptOf` makes of those turns once they are merged. */
export function mergedTurns(from, to, words = 500) {
  const turns = Array.from({ length: to - from }, (_, index) => from + index);
  return turns.flatMap((turn) => [`> prompt ${turn}`, `call ${turn}`, answerOf(turn, words).join('')]);
}

/** One call whose every update repeats all its output so far. Resolves to that output. */
export async function growCall(agent, updates, addedBytes) {
  agent.update({ sessionUpdate: 'tool_call', toolCallId: 'growing', title: 'make all', kind: 'execute' });
  let text = '';
  for (let count = 0; count < updates; count++) {
    text += String(count % 10).repeat(addedBytes);
    const content = [{ type: 'content', content: { type: 'text', text } }];
    agent.update({ sessionUpdate: 'tool_call_update', toolCallId: 'growing', status: 'in_progress', content });
    if (agent.socket.writableNeedDrain) await once(agent.socket, 'drain');
  }
  return text;
}
