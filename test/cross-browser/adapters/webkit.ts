// WebKitGTK's MiniBrowser, through its WebDriver server. It has no headless mode, so it gets a virtual display.
import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { execa } from 'execa';
import { Builder, By, Key } from 'selenium-webdriver';
import { waitForServer } from 'selenium-webdriver/http/util.js';
import { findFreePort } from 'selenium-webdriver/net/portprober.js';
import { onTestFinished } from 'vitest';
import { watchText } from '../../support/cli.js';
import { findProgram, offlineEnvironment } from '../support/system.js';

// Without a socket file, the display exists only in this network namespace.
const DISPLAY_FLAGS = ['-displayfd', '1', '-nolisten', 'tcp', '-nolisten', 'unix', '-screen', '0', '3000x1200x24'];
// With no window manager, the focus goes to whatever is under the pointer, which rests in the middle of the screen.
const CORNER = { x: 1400, y: 0 };

function start(program, args, env) {
  const child = execa(program, args, { env, extendEnv: false, reject: false });
  onTestFinished(async () => {
    child.kill();
    await child;
  });
  return child;
}

/** The toolbar would keep the window wider than a phone. */
function narrowToolbar(home) {
  const folder = join(home, '.config/gtk-3.0');
  mkdirSync(folder, { recursive: true });
  writeFileSync(join(folder, 'gtk.css'), 'button, entry { min-width: 0; margin: 0; padding: 0; }');
}

/** This driver has no log, and can run nothing in a page until it has loaded. A fault before that is missed. */
function noteFaults() {
  window.faults = [];
  const note = (text) => window.faults.push(text);
  addEventListener('error', ({ message, error }) => note(`${message}\n${error?.stack}`));
  addEventListener('unhandledrejection', ({ reason }) => note(`${reason}\n${reason?.stack}`));
  addEventListener('securitypolicyviolation', (breach) => note(`${breach.effectiveDirective} ${breach.blockedURI}`));
}

export async function openWebKit() {
  const env = offlineEnvironment();
  narrowToolbar(env.HOME);
  const [, display] = await watchText(start(findProgram('Xvfb', 'xvfb'), DISPLAY_FLAGS, env).stdout).until(/(\d+)\n/);
  const port = await findFreePort('127.0.0.1');
  const program = findProgram('WebKitWebDriver', 'webkit2gtk-driver');
  start(program, ['--host=127.0.0.1', `--port=${port}`], { ...env, DISPLAY: `:${display}` });
  const server = `http://127.0.0.1:${port}`;
  await waitForServer(server, 30_000);
  const driver = await new Builder().usingServer(server).withCapabilities({ browserName: 'MiniBrowser' }).build();
  onTestFinished(() => driver.quit());

  const noted = [];
  const faults = async () => {
    noted.push(...(await driver.executeScript(() => window.faults?.splice(0) ?? [])));
    return noted;
  };
  const load = async (navigate) => {
    await faults();
    await navigate();
    await driver.executeScript(noteFaults);
  };
  const type = (text) => driver.actions().sendKeys(text).perform();
  return {
    faults,
    goto: (url) => load(() => driver.get(url)),
    reload: () => load(() => driver.navigate().refresh()),
    async resize({ width, height }) {
      const [across, down] = await driver.executeScript(() => [outerWidth - innerWidth, outerHeight - innerHeight]);
      await driver
        .manage()
        .window()
        .setRect({ ...CORNER, width: width + across, height: height + down });
    },
    evaluate: (script, argument) => driver.executeScript(script, argument),
    click: ({ x, y }) => driver.actions().move({ x, y, duration: 0 }).click().perform(),
    type,
    press: (key) => type(Key[key.toUpperCase()]),
    chooseFile: (selector, path) => driver.findElement(By.css(selector)).sendKeys(path),
    screenshot: async () => Buffer.from(await driver.takeScreenshot(), 'base64'),
  };
}
