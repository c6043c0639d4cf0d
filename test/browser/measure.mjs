// Times the console on a history of 20,000 updates in 100 turns. After a build, as root:
//   sh test/interop/harness/isolate.sh node test/browser/measure.mjs
// Chromium is driven bare, because Playwright has it report every WebSocket frame, which would be most of the time.
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { createInterface } from 'node:readline';
import { execa } from 'execa';
import { WebSocket } from 'ws';
import { startServer } from '../../dist/index.js';
import { findChromium, OFFLINE_FLAGS } from './support/chromium.mjs';
import { scrollBy, stepsOf, UPDATES_A_STEP } from './support/long-history.mjs';

const TURNS = 100;
const STEPS_A_TURN = 20_000 / UPDATES_A_STEP / TURNS;
const RUNS = 5;
const AGENT = `
  const send = (message) => console.log(JSON.stringify({ jsonrpc: '2.0', ...message }));
  let step = 0;
  require('node:readline').createInterface({ input: process.stdin }).on('line', (line) => {
    const { id, method } = JSON.parse(line);
    if (method === 'session/prompt') {
      for (const update of (${stepsOf})(step, step += ${STEPS_A_TURN})) send({ method: 'session/update', params: { sessionId: 's', update } });
    }
    send({ id, result: { protocolVersion: 1, sessionId: 's', stopReason: 'end_turn' } });
  });`;
const NOTE_OPENING = `window.opened = new Promise((resolve) => new MutationObserver(() => {
  if (document.querySelector('.entry')) requestAnimationFrame(() => setTimeout(() => resolve(performance.now())));
}).observe(document, { childList: true, subtree: true }))`;
const COUNT_PAGES = `performance.getEntriesByType('resource').filter(({ name }) => name.includes('/history?')).length`;

const home = mkdtempSync(join(tmpdir(), 'amux-measure-'));
const agentCmd = { command: process.execPath, args: ['-e', AGENT] };
const server = await startServer({ port: 0, logLevel: 'silent', cwd: home, stateDir: join(home, 'state'), agentCmd });
const flags = ['--headless', '--no-sandbox', '--remote-debugging-port=0', '--window-size=1280,900', ...OFFLINE_FLAGS];
const chromium = execa(findChromium(), [...flags, `--user-data-dir=${join(home, 'profile')}`], { reject: false });
try {
  const browser = await peerAt(await inspectorUrl());
  const driver = await peerAt(`${server.url.replace('http', 'ws')}/acp?peer_id=driver`, { jsonrpc: '2.0' });
  for (let turn = 0; turn < TURNS; turn++) {
    await driver('session/prompt', { sessionId: 'default', prompt: [{ type: 'text', text: `prompt ${turn}` }] });
  }
  for (let run = 0; run < RUNS; run++) {
    const { targetId } = await browser('Target.createTarget', { url: 'about:blank' });
    const { sessionId } = await browser('Target.attachToTarget', { targetId, flatten: true });
    const page = (method, params) => browser(method, params, { sessionId });
    const evaluate = async (expression) =>
      (await page('Runtime.evaluate', { expression, awaitPromise: true, returnByValue: true })).result.value;
    await page('Page.enable');
    await page('Page.addScriptToEvaluateOnNewDocument', { source: NOTE_OPENING });
    await page('Page.navigate', { url: server.url });
    const opened = Math.round(await evaluate('opened'));
    const { times, worstJump } = await evaluate(`(${scrollBy})([-60, 400])`);
    const [median, slow] = [0.5, 0.95].map((share) => times[Math.floor(times.length * share)].toFixed(1));
    const frames = `median ${median} ms, 95th percentile ${slow} ms`;
    // Frames in which the view waited at the top for a page would be quick, and mean nothing.
    const kept = worstJump < 2 ? 'never held up' : `held up or moved by ${Math.round(worstJump)} px`;
    console.log(`opened in ${opened} ms; scrolled through ${await evaluate(COUNT_PAGES)} pages, ${kept}: ${frames}`);
    await browser('Target.closeTarget', { targetId });
  }
} finally {
  chromium.kill();
  await Promise.all([chromium, server.close()]);
  rmSync(home, { recursive: true, force: true, maxRetries: 5 });
}

async function inspectorUrl() {
  for await (const line of createInterface({ input: chromium.stderr })) {
    const [url] = /ws:\/\/\S+/.exec(line) ?? [];
    if (url) return url;
  }
  throw new Error('Chromium did not start.');
}

/** amux and Chromium's inspector both answer `{id, method, params}` with `{id, result}`. */
async function peerAt(url, envelope) {
  const socket = new WebSocket(url).on('error', () => {});
  const awaited = [];
  socket.on('message', (data) => {
    const { id, result, error } = JSON.parse(data);
    if (error) awaited[id]?.reject(new Error(error.message));
    else awaited[id]?.resolve(result);
  });
  await once(socket, 'open');
  return (method, params = {}, more = {}) =>
    new Promise((resolve, reject) => {
      socket.send(JSON.stringify({ ...envelope, ...more, id: awaited.push({ resolve, reject }) - 1, method, params }));
    });
}
