// What the console loads only when it is used.
import { expect, test } from 'vitest';
import { startAmux } from '../support/server.js';
import { button, DESKTOP, promptBox, sees, signedIn } from './support/browser.js';

test('a conversation needs one script, and the rest says so when it is out of reach or from another build', async () => {
  const page = await signedIn(await startAmux(), 'admin', DESKTOP);
  const scripts = await page.evaluate(() => performance.getEntriesByType('resource').map(({ name }) => name));
  expect(scripts.map((url) => new URL(url).pathname).filter((path) => path.endsWith('.js'))).toEqual(['/console.js']);

  const ofAnotherBuild = async (route) => {
    const body = (await (await route.fetch()).text()).replace(/build_\w+/, 'build_0');
    await route.fulfill({ contentType: 'text/javascript', body });
  };
  for (const fault of [ofAnotherBuild, (route) => route.abort()]) {
    await promptBox(page).fill('half a thought');
    await page.route('**/screens.js', fault, { times: 1 });
    await page.getByRole('link', { name: 'Home' }).click();
    await sees(page, 'Part of the console did not load');
    await button(page, 'Reload').click();
    await page.getByRole('heading', { name: 'Conversations' }).waitFor();
    await page.goBack();
    await page.reload();
    expect(await promptBox(page).inputValue()).toBe('half a thought');
  }
});
