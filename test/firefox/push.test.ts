// Web Push from end to end: amux encrypts, and a real Firefox decrypts and shows.
import { expect, test } from 'vitest';
import { metric } from '../notify/support.js';
import { selected } from '../support/agent.js';
import { loopbackCertificate } from '../support/certificate.js';
import { spawnAmux } from '../support/cli.js';
import { asAdmin } from '../support/gateway.js';
import { joined, startTurn } from '../support/server.js';
import { launchFirefox } from './launch.js';
import { startPushService } from './push-service.js';

const eventually = (read) => expect.poll(read, { timeout: 60_000, interval: 200 });
// A card takes no press until it has been on screen for a moment.
const press = (page, name) =>
  page.locator(`::-p-xpath(//button[normalize-space()="${name}"][not(@aria-disabled="true")])`).click();

async function visitorWith(prefs) {
  const browser = await launchFirefox(prefs);
  return async (url) => {
    const page = await browser.newPage();
    page.setDefaultTimeout(60_000);
    await page.goto(url);
    return page;
  };
}

test('with its page closed, a paired browser is told of a request, and answers it on the page that is named', async () => {
  const certificate = await loopbackCertificate();
  const service = await startPushService(certificate);
  const env = { NODE_EXTRA_CA_CERTS: certificate.certFile };
  const amux = await spawnAmux({ args: ['--push-host', service.host], env });
  const visit = await visitorWith(service.firefoxPrefs);
  const subscriptions = () => metric(amux, 'amux_push_subscriptions');

  const { url: link } = await asAdmin(amux, 'auth.pairing.offer', { role: 'driver', can_approve: true });
  const first = await visit(link);
  await press(first, 'Pair');
  await press(first, 'Turn on notifications');
  await eventually(subscriptions).toBe(1);
  await first.close();
  // The page has started the agent of its own room.
  await amux.agents.next();

  const driver = await joined(amux, 'driver', { room: 'ops' });
  const agent = await amux.agents.next();
  await startTurn(driver, agent, 'Ship the release');
  const answer = agent.ask('make deploy');
  // A page of the same site that is not the console, to see what the browser shows.
  const outside = await visit(`${amux.url}/healthz`);
  const shown = () =>
    outside.evaluate(async () => {
      const notifications = await (await navigator.serviceWorker.getRegistration()).getNotifications();
      return notifications.map(({ title, body, data }) => ({ title, body, url: data.url }));
    });
  const url = `${amux.url}/#room=ops`;
  await eventually(shown).toEqual([{ title: 'Approval needed: Ship the release', body: 'make deploy', url }]);

  const second = await visit((await shown())[0].url);
  await second.locator('[aria-label="Approval needed"] ::-p-text(make deploy)').wait();
  await eventually(shown).toEqual([]);
  await press(second, 'Yes');
  expect((await answer).result).toEqual(selected('yes'));

  await second.goto('about:blank');
  void agent.ask('make clean');
  await eventually(shown).toMatchObject([{ body: 'make clean' }]);
  const admin = await amux.connect('admin', { room: 'ops' });
  await admin.answer('no');
  await eventually(shown).toEqual([]);

  const third = await visit(url);
  await third.locator('[aria-label="Room details"]').click();
  await eventually(() => third.evaluate(() => document.body.textContent)).toContain('Turn off notifications');
  await press(third, 'Sign out');
  await eventually(async () => [await subscriptions(), service.channels.size]).toEqual([0, 0]);
});
