import { chromium } from 'playwright-core';
import { onTestFinished } from 'vitest';
import { findChromium, OFFLINE_FLAGS } from '../../browser/support/chromium.mjs';
import { offlineEnvironment } from '../support/system.js';

export async function openChromium() {
  const env = offlineEnvironment();
  const browser = await chromium.launch({ env, executablePath: findChromium(), args: OFFLINE_FLAGS });
  onTestFinished(() => browser.close());
  const page = await browser.newPage();
  const faults = [];
  page.on('pageerror', (error) => faults.push(error.stack));
  page.on('console', (message) => /Content Security|Trusted/.test(message.text()) && faults.push(message.text()));
  return {
    faults: () => faults,
    goto: (url) => page.goto(url),
    reload: () => page.reload(),
    resize: (size) => page.setViewportSize(size),
    evaluate: (script, argument) => page.evaluate(script, argument),
    click: ({ x, y }) => page.mouse.click(x, y),
    type: (text) => page.keyboard.type(text),
    press: (key) => page.keyboard.press(key),
    chooseFile: (selector, path) => page.locator(selector).setInputFiles(path),
    screenshot: () => page.screenshot(),
  };
}
