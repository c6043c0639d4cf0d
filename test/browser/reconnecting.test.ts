import { expect, test } from 'vitest';
import { selected } from '../support/agent.js';
import { playTurns } from '../support/pages.js';
import { ENTRIES, startAmux } from '../support/server.js';
import {
  button,
  card,
  conversation,
  device,
  linkFor,
  midTurn,
  PHONE,
  promptBox,
  sees,
  send,
  signedIn,
  visit,
} from './support/browser.js';
import { relayTo } from './support/relay.js';

const status = (page) => page.getByRole('status');
const wordsOn = async (page) => (await page.locator('.markdown').allInnerTexts()).join(' ').split(/\s+/);

test('a connection cut mid-turn and restored loses no text, doubles none, and keeps the draft', async () => {
  const { amux, agent, prompt } = await midTurn();
  const relay = await relayTo(amux.url);
  const page = await signedIn(relay, 'driver2', PHONE);
  const resumedFrom = [];
  page.on('websocket', (socket) => {
    const { pathname, searchParams } = new URL(socket.url());
    if (pathname === '/acp') resumedFrom.push(Number(searchParams.get('since')));
  });
  await promptBox(page).fill('half a thought');
  const words = [];
  const speak = () => agent.say(`${words[words.push(`w${words.length}`) - 1]} `);
  const speaking = setInterval(speak, 10);

  try {
    for (let cuts = 0; cuts < 3; cuts++) {
      await sees(page, `w${words.length + 5}`);
      relay.cut();
      await sees(status(page), 'Offline');
      expect(await button(page, 'Queue').isDisabled()).toBe(true);
      relay.restore();
      await sees(status(page), 'Working');
    }
  } finally {
    clearInterval(speaking);
  }
  agent.endTurn(prompt);
  await sees(status(page), 'Ready');

  expect(await wordsOn(page)).toEqual(words);
  expect(await conversation(page).getByText('begin').count()).toBe(1);
  expect(Math.min(...resumedFrom)).toBeGreaterThan(5);
  expect(await promptBox(page).inputValue()).toBe('half a thought');
  await page.reload();
  expect(await promptBox(page).inputValue()).toBe('half a thought');
});

test('a connection that goes silent is given up and replaced', async () => {
  const { amux, agent } = await midTurn();
  const relay = await relayTo(amux.url);
  const browser = await device();
  await browser.clock.install();
  const page = await visit(linkFor(relay, 'observer'), browser);
  await sees(status(page), 'Working');

  relay.stall();
  agent.say('said into the void');
  await browser.clock.runFor(31_000);
  await sees(page, 'said into the void');
  expect((await amux.debug()).rooms[0].subscribers.map(({ identity }) => identity)).toEqual(['driver', 'observer']);
});

test('a request settled while offline is gone, and one made while offline is asked', async () => {
  const { amux, agent } = await midTurn();
  const relay = await relayTo(amux.url);
  const page = await signedIn(relay, 'approver');
  const first = agent.ask('first');
  await card(page).waitFor();

  relay.cut();
  await sees(status(page), 'Offline');
  await (await amux.connect('admin')).answer('no');
  await first;
  const second = agent.ask('second');
  relay.restore();

  await sees(card(page), 'second');
  await sees(conversation(page), 'Denied by admin');
  await button(page, 'Yes').click();
  expect((await second).result).toEqual(selected('yes'));
});

test('a restarted server with no history starts the page over', async () => {
  const { amux, agent } = await midTurn();
  const relay = await relayTo(amux.url);
  const page = await signedIn(relay, 'driver');
  agent.say('from the first life');
  await sees(page, 'from the first life');

  await amux.server.close();
  await sees(status(page), 'Offline');
  relay.restore((await startAmux({ site: amux.site })).url);
  await sees(page, 'Nothing here yet');
  await send(page, 'again');
  const reborn = await amux.agents.next();
  await reborn.next('session/prompt');
  reborn.say('from the second');
  await sees(page, 'from the second');
  expect(await wordsOn(page)).toEqual(['from', 'the', 'second']);
});

test('a turn whose start was evicted is still shown as running, with its open request', async () => {
  const { amux, agent } = await midTurn({ maxReplayBytes: 64 * 1024 });
  const asked = agent.ask('make clean');
  for (let index = 0; index < 4000; index++) agent.say('filler text ');
  await agent.sync();

  const page = await signedIn(amux, 'admin');
  await button(page, 'Stop').waitFor();
  await sees(page, 'Earlier messages are no longer kept');
  await sees(card(page), 'make clean');
  await button(page, 'No').click();
  expect((await asked).result).toEqual(selected('no'));
});

test('a token revoked while offline is told so on coming back', async () => {
  const amux = await startAmux();
  const relay = await relayTo(amux.url);
  const page = await signedIn(relay, 'observer');
  const witness = await amux.connect('observer');
  relay.cut();
  amux.writeAuth({ tokens: ENTRIES.filter(({ name }) => name !== 'observer') });
  await witness.closed;
  relay.restore();
  await sees(page.getByRole('alert'), 'revoked');
});

test.each([
  ['succeeds', false],
  ['is cut', true],
])('a page opened mid-stream has every word once when its first load %s', async (_, isCut) => {
  const { amux, agent, prompt } = await midTurn();
  const words = [];
  const speak = (count) => {
    for (let said = 0; said < count; said++) agent.say(`${words[words.push(`w${words.length}`) - 1]} `);
  };
  const browser = await device();
  let connections = 0;
  await browser.routeWebSocket(/since=none/, (socket) => {
    const server = socket.connectToServer();
    if (connections++ > 0) return;
    socket.onMessage(async (message) => {
      // These reach the page live, while it waits for what came before them.
      speak(20);
      await agent.sync();
      if (isCut) await socket.close();
      else server.send(message);
      socket.onMessage((later) => server.send(later));
      speak(20);
    });
  });
  speak(20);
  const page = await visit(linkFor(amux, 'observer'), browser);
  await sees(page, 'w59');
  agent.endTurn(prompt);
  await sees(status(page), 'Ready');
  expect(await wordsOn(page)).toEqual(words);
  expect(await page.getByText('Earlier messages').count()).toBe(0);
});

test('behind a proxy that does not pass /history on, history is replayed', async () => {
  const { amux, agent } = await midTurn();
  agent.say('said before');
  await agent.sync();
  const browser = await device(PHONE);
  await browser.route(/\/history\?/, (route) => route.fulfill({ status: 404, json: { error: 'Not found' } }));
  await sees(await visit(linkFor(amux, 'observer'), browser), 'said before');
});

test.each([
  ['one page', 2, true],
  ['many pages', 60, false],
])('a phone that slept through %s of history is sent no more than one', async (_, turns, keepsEarlier) => {
  const { amux, agent, driver, prompt } = await midTurn();
  const relay = await relayTo(amux.url);
  const page = await signedIn(relay, 'approver', PHONE);
  agent.say('before it slept');
  await sees(page, 'before it slept');
  relay.cut();
  await sees(status(page), 'Offline');
  agent.say(', and after');
  agent.endTurn(prompt);
  await driver.next('amux/turn_complete');
  await playTurns(driver, agent, 0, turns);
  const before = relay.bytesToClients;
  relay.restore();
  await sees(page, `${turns - 1}.499`);
  expect(relay.bytesToClients - before).toBeLessThan(50_000);
  expect(await page.getByText('before it slept, and after').count()).toBe(keepsEarlier ? 1 : 0);
});
