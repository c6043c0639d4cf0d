import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { relayTo } from '../browser/support/relay.js';
import { startWithProjects } from '../rooms/site.js';
import { AGENT_INFO } from '../support/agent.js';
import * as steps from './steps.js';
import { BROWSERS, eventually, openPage } from './support/page.js';

const MAIN_PATH = [
  steps.signIn,
  steps.promptAndRead,
  steps.approveCommand,
  steps.answerQuestion,
  steps.attachImage,
  steps.completeCommandAndFile,
  steps.stopWithPromptQueued,
  steps.reloadAndReconnect,
  steps.startAndRenameAtHome,
  steps.followWallboard,
  steps.scrollBackThroughLongConversation,
];

const agentCapabilities = { loadSession: true, promptCapabilities: { image: true } };
const handlers = { initialize: () => ({ ...AGENT_INFO, agentCapabilities }) };

const STEP_MS = 90_000;

/** Says which step failed, also when it only waits for the agent, and keeps a picture of it. */
async function take(step, run) {
  const late = sleep(STEP_MS, undefined, { ref: false }).then(() => Promise.reject(new Error('It did not end')));
  try {
    await Promise.race([step(run), late]);
  } catch (error) {
    const [faults] = await Promise.allSettled([run.page.faults(), run.page.photograph('failed')]);
    error.message = [`In ${step.name}: ${error.message}`, ...(faults.value ?? [])].join('\n');
    throw error;
  }
}

/** Runs in the page, from a timer so that the driver does not catch what it throws. */
function provokeFaults() {
  setTimeout(() => {
    document.head.append(Object.assign(document.createElement('style'), { textContent: 'a { color: red }' }));
    Promise.reject(new Error('Provoked rejection'));
    throw new Error('Provoked exception');
  });
}

test.each(BROWSERS)('the main path works in %s, with no uncaught error or breach of the policy', async (browser) => {
  const amux = await startWithProjects({ handlers, isStored: true });
  const [relay, page] = [await relayTo(amux.url), await openPage(browser)];
  const run = { amux, relay, page };
  for (const step of MAIN_PATH) await take(step, run);
  expect(await page.faults()).toEqual([]);

  // An empty list proves nothing unless this browser would have reported each kind.
  await page.evaluate(provokeFaults);
  for (const fault of ['style-src', 'Provoked rejection', 'Provoked exception'])
    await eventually(async () => String(await page.faults())).toContain(fault);
});
