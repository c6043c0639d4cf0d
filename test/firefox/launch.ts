// Debian's Firefox, with a profile and a home of its own.
import puppeteer from 'puppeteer-core';
import { onTestFinished } from 'vitest';
import { findProgram, offlineEnvironment } from '../cross-browser/support/system.js';

export async function launchFirefox(prefs) {
  const browser = await puppeteer.launch({
    browser: 'firefox',
    env: offlineEnvironment(),
    executablePath: findProgram('firefox-esr', 'firefox-esr'),
    acceptInsecureCerts: true,
    extraPrefsFirefox: prefs,
    timeout: 120_000,
  });
  onTestFinished(() => browser.close());
  return browser;
}
