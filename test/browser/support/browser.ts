// The system's Chromium, and pages in it that fail their test when they throw or break the security policy.
import { chromium } from 'playwright-core';
import { afterAll, expect, onTestFinished } from 'vitest';
import { startAmux, tokenOf } from '../../support/server.js';
import { findChromium, OFFLINE_FLAGS } from './chromium.mjs';

export const PHONE = { viewport: { width: 360, height: 740 }, hasTouch: true, isMobile: true };
export const DESKTOP = { viewport: { width: 1280, height: 800 } };
export const WALLBOARD = { viewport: { width: 1920, height: 1080 } };

const PATIENCE_MS = 30_000;

let launching = null;
afterAll(async () => (await launching)?.close());

/** A browser profile of its own, as one device has. `expects` matches complaints that the test provokes. */
export async function device(options = DESKTOP, { expects } = {}) {
  launching ??= chromium.launch({
    executablePath: findChromium(),
    args: OFFLINE_FLAGS,
  });
  const context = await (await launching).newContext(options);
  const faults = [];
  context.setDefaultTimeout(PATIENCE_MS);
  context.on('weberror', (error) => faults.push(error.error().stack));
  context.on('console', (message) => /Content Security|Trusted/.test(message.text()) && faults.push(message.text()));
  onTestFinished(async () => {
    await context.close();
    expect(faults.filter((fault) => !expects?.test(fault))).toEqual([]);
  });
  return context;
}

export async function visit(url, context) {
  const page = await (context ?? (await device())).newPage();
  await page.goto(url);
  return page;
}

export const linkFor = ({ url }, name, room = 'default') => `${url}/#room=${room}&token=${tokenOf(name)}`;

/** Opens the console with the token of that name, and waits until it has caught up. */
export async function signedIn(amux, name, options) {
  const page = await visit(linkFor(amux, name), await device(options));
  await conversation(page).waitFor();
  return page;
}

export const conversation = (page) => page.getByRole('log');
export const card = (page) => page.getByRole('region', { name: 'Approval needed' });
export const button = (scope, name) => scope.getByRole('button', { name, exact: true });
export const promptBox = (page) => page.getByLabel('Prompt', { exact: true });
export const sees = (scope, text) => scope.getByText(text).first().waitFor();
export const eventually = (read) => expect.poll(read, { timeout: PATIENCE_MS });

export async function send(page, text, name = 'Send') {
  await promptBox(page).fill(text);
  await button(page, name).click();
}

/** A server whose agent is in the middle of a turn that a driver began from outside the browser. */
export async function midTurn(options) {
  const amux = await startAmux(options);
  const driver = await amux.connect('driver');
  await driver.join();
  const agent = await amux.agents.next();
  driver.prompt('begin');
  return { amux, driver, agent, prompt: await agent.next('session/prompt') };
}
