import { execFileSync } from 'node:child_process';
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { startWithProjects } from '../rooms/site.js';
import { selected } from '../support/agent.js';
import { joined, prepareSite, startTurn, tokenOf } from '../support/server.js';
import {
  button,
  conversation,
  device,
  eventually,
  PHONE,
  promptBox,
  sees,
  signedIn,
  visit,
  WALLBOARD,
} from './support/browser.js';
import { relayTo } from './support/relay.js';

const HOSTILE = '<img src=x onerror=alert(1)>';

const open = async ({ url }, name, view, options) =>
  visit(`${url}/#${view}&token=${tokenOf(name)}`, await device(options));
const group = (page, name) => page.getByRole('region', { name, exact: true });
const titles = (scope) => scope.locator('a .name').allInnerTexts();

async function working(amux, title) {
  const { room } = await amux.as('driver', 'rooms.create', { project: 'web', title });
  const driver = await joined(amux, 'driver', { room });
  const agent = await amux.agents.next();
  return { room, agent, ...(await startTurn(driver, agent)) };
}

test('what waits elsewhere is counted in a room, comes first at home, and is answered in its own room', async () => {
  const amux = await startWithProjects();
  const { agent } = await working(amux, HOSTILE);
  await amux.as('admin', 'rooms.create', { title: 'Newer' });
  const page = await signedIn(amux, 'approver', PHONE);
  const asked = agent.ask('make deploy');
  const home = page.getByRole('link', { name: 'Home, 1 waiting for you' });
  await home.waitFor();
  expect(await page.title()).toBe('(1) Approval needed · default · amux');
  const hasScreens = () => performance.getEntriesByType('resource').some(({ name }) => name.endsWith('/screens.js'));
  expect(await page.evaluate(hasScreens)).toBe(false);

  await home.click();
  await sees(group(page, 'Waiting for you'), 'make deploy');
  expect((await titles(page))[0]).toBe(HOSTILE);
  expect(await page.getByRole('button').allInnerTexts()).toEqual(['Sign out']);
  expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
  await group(page, 'Waiting for you').getByRole('link').click();
  await button(page, 'Yes').click();
  expect((await asked).result).toEqual(selected('yes'));
  await eventually(() => page.title()).toBe(`${HOSTILE} · amux`);
  expect(await page.locator('.place').innerText()).toBe(`${HOSTILE}\nweb`);
});

test('a driver starts a conversation in a worktree, finds it, renames it and deletes it', async () => {
  const amux = await startWithProjects();
  const git = (...args) =>
    execFileSync('git', ['-c', 'user.name=a', '-c', 'user.email=a@b', ...args], { cwd: amux.web });
  git('init', '-q');
  git('commit', '-qm', 'First', '--allow-empty');
  await amux.as('admin', 'rooms.create', { title: 'Not theirs' });
  const page = await open(amux, 'driver', 'home', PHONE);
  await button(page, 'New conversation').click();
  await page.getByRole('radio', { name: 'web' }).check();
  await page.getByLabel('Use a new git worktree').check();
  await button(page, 'Start').click();
  await conversation(page).waitFor();
  const { cwd } = (await amux.agents.next()).process;
  expect(String(git('worktree', 'list'))).toContain(cwd);
  expect(cwd).not.toBe(amux.web);
  await eventually(() => page.locator('.project').innerText()).toBe('web');

  await page.getByRole('link', { name: 'Home' }).click();
  const manage = page.getByRole('button', { name: 'Rename or delete' });
  await manage.click();
  await page.getByLabel('Title').fill('Café menu');
  await button(page, 'Rename').click();
  await page.getByRole('dialog').waitFor({ state: 'detached' });
  await page.getByRole('searchbox').fill('WEB cafe');
  await eventually(() => titles(page)).toEqual(['Café menu']);

  writeFileSync(join(cwd, 'unsaved.txt'), 'work');
  await manage.click();
  await button(page, 'Delete…').click();
  await button(page, 'Delete for everyone').click();
  await sees(page.getByRole('dialog'), cwd);
  await button(page, 'Done').click();
  await sees(page, 'No conversation matches.');
  const later = await visit(amux.url, page.context());
  await conversation(later).waitFor();
  expect(await later.title()).toBe('default · amux');
});

test('an admin picks up a saved session once, and is then led to its room', async () => {
  const list = ({ params: { cwd } }) => ({ sessions: [{ sessionId: 'saved', cwd, title: 'Begun at the desk' }] });
  const amux = await startWithProjects({ handlers: { 'session/list': list } });
  const page = await open(amux, 'admin', 'home');
  for (const name of ['Begun at the desk', 'Begun at the desk in a room']) {
    await button(page, 'New conversation in web').click();
    await button(page, 'Pick up a saved session').click();
    await button(page, name).click();
    await conversation(page).waitFor();
    await page.goBack();
  }
  expect(await amux.list('admin')).toMatchObject([{ title: 'Begun at the desk', project: 'web' }]);
  expect(amux.agents.all.filter(({ sessionId }) => sessionId === 'saved')).toHaveLength(1);
});

test("an admin picks up a session from the second page of another agent's list", async () => {
  const list = ({ params: { cwd, cursor } }, { process }) => {
    const ids = cursor === 'next' ? ['new', 'old'] : ['new'];
    const sessions = ids.map((id) => ({ sessionId: id, cwd, title: `${process.env.WHICH ?? 'own'} ${id}` }));
    return { sessions, nextCursor: cursor ? undefined : 'next' };
  };
  const site = await prepareSite({ handlers: { 'session/list': list } });
  const agents = { other: { ...site.agents.command, env: { WHICH: 'other' } } };
  const amux = await startWithProjects({ site, agents });
  const page = await open(amux, 'admin', 'home', PHONE);
  await button(page, 'New conversation').click();
  await button(page, 'Pick up a saved session').click();
  await sees(page, 'own new');
  await page.getByRole('radio', { name: 'other' }).check();
  await sees(page, 'other new');
  await button(page, 'Show more').click();
  await eventually(() => page.locator('.saved bdi').allInnerTexts()).toEqual(['other new', 'other old']);
  expect(await button(page, 'Show more').count()).toBe(0);
  await button(page, 'other old').click();
  await conversation(page).waitFor();
  expect(site.agents.all.find(({ sessionId }) => sessionId === 'old').process.env.WHICH).toBe('other');
});

test('a wallboard follows every room without entering any, and catches up after an outage', async () => {
  const amux = await startWithProjects();
  const { room: asleep } = await amux.as('admin', 'rooms.create', { title: 'Asleep' });
  const relay = await relayTo(amux.url);
  const page = await open(relay, 'observer', 'wallboard', WALLBOARD);
  const tile = page.getByRole('listitem').first();
  await sees(tile, 'Asleep');
  expect(page.url()).toBe(`${relay.url}/#wallboard`);

  const { agent } = await working(amux, 'Release');
  agent.update({ sessionUpdate: 'tool_call', toolCallId: 'run', title: 'npm test', status: 'in_progress' });
  await eventually(() => tile.innerText()).toMatch(/^Working.*Release\s+npm test\s+web\s+for driver$/s);
  expect((await amux.list('admin')).find(({ room }) => room === asleep).state).toBe('dormant');
  expect((await amux.debug()).rooms.flatMap(({ subscribers }) => subscribers)).toMatchObject([{ identity: 'driver' }]);
  expect(amux.agents.all).toHaveLength(1);

  relay.cut();
  await sees(page.getByRole('alert'), 'Offline');
  agent.ask('npm publish');
  await amux.as('admin', 'rooms.delete', { room: asleep });
  relay.restore();
  await eventually(() => tile.innerText()).toMatch(/^Waiting for an approver.*npm publish/s);
  expect(await titles(page)).toEqual(['Release']);
  expect(await page.title()).toBe('Wallboard · amux');
});

test("a tile and the status line name a file from the room's directory, and leave a command as it is", async () => {
  const amux = await startWithProjects();
  const { room, agent } = await working(amux, 'Release');
  const { cwd } = (await amux.list('admin')).find((row) => row.room === room);
  const page = await open(amux, 'observer', 'wallboard', WALLBOARD);
  const shows = (text) => eventually(() => page.locator('.gist').allInnerTexts()).toEqual([text]);
  const run = (title) => agent.update({ sessionUpdate: 'tool_call', toolCallId: 'run', title, status: 'in_progress' });
  run('terminal: npm test');
  await shows('npm test');
  run(`rm ${cwd}/a.txt`);
  await shows(`rm ${cwd}/a.txt`);
  agent.ask({ kind: 'edit', title: `Edit ${cwd}/src/a.ts` });
  await shows('Edit src/a.ts');
  await page.getByRole('link', { name: /Release/ }).click();
  await sees(page.getByRole('status'), 'Waiting for an approver Edit src/a.ts');
});

test('home refuses a bad token, and offers a token that is limited to rooms no new one', async () => {
  const amux = await startWithProjects();
  await sees(await visit(`${amux.url}/#home&token=wrong`), 'That token does not work');
  await joined(amux, 'one-room-driver', { room: 'desk' });
  await amux.as('admin', 'rooms.create', { title: 'Hidden' });
  const page = await open(amux, 'one-room-driver', 'home');
  await eventually(() => titles(page)).toEqual(['desk']);
  expect(await page.getByRole('button').allInnerTexts()).toEqual(['Sign out']);
});

test('signing out at home forgets the token and the drafts, also in a tab that entered no room', async () => {
  const amux = await startWithProjects();
  const first = await signedIn(amux, 'driver', PHONE);
  await promptBox(first).fill('half a thought');
  const page = await visit(`${amux.url}/#home`, first.context());
  await button(page, 'Sign out').click();
  for (const tab of [page, first]) await button(tab, 'Sign in').waitFor();
  expect(await page.evaluate(() => Object.keys(localStorage))).toEqual([]);
});
