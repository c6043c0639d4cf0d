// A real agent's conversation under `amux up`, longer than a page and than a replay, across a restart.
import { execa } from 'execa';
import { expect, onTestFinished, test } from 'vitest';
import { button, conversation, device, PHONE, sees, send, visit } from '../browser/support/browser.js';
import { scrollToTop } from '../browser/support/long-history.mjs';
import { watchText } from '../support/cli.js';
import { AGENTS, prepareAgent } from './harness/index.mjs';

const TURNS = 12;
const PADDING = 'Some more words to read. '.repeat(400);

test.each(['hermes', 'claude'].filter((name) => AGENTS.includes(name)))(
  'a phone scrolls back to the first turn with %s, and carries on',
  async (name) => {
    const agent = await prepareAgent(name);
    const servers = [];
    const stop = (server) => server.kill() && server;
    onTestFinished(async () => {
      for (const server of servers) await stop(server);
      await agent.cleanup();
    });
    const up = (port) => {
      const flags = ['up', '--agent-cmd', agent.agentCmd, '--port', port, '--max-replay-bytes', '64KB'];
      const [command, ...args] = agent.amuxArgv(flags);
      servers.push(execa(command, args, { reject: false }));
      return watchText(servers.at(-1).stdout);
    };
    const banner = up('0');
    const [link] = await banner.until(/http\S+#pair=\S+(?=\n)/);
    expect(banner.text).toMatch(/History +kept until you delete it, up to 4 GB/);
    const page = await visit(link, await device(PHONE));
    await button(page, 'Pair').click();
    await conversation(page).waitFor();
    const turn = async (number) => {
      const { prompt } = number % 3 === 0 ? agent.scriptRead() : { prompt: '<<say>>' };
      await send(page, `prompt ${number} ${prompt} ${PADDING}`);
      await sees(conversation(page), `prompt ${number} `);
      await expect
        .poll(() => page.locator('.entry').last().innerText(), { timeout: 60_000 })
        .toMatch(/I know|the mock/);
      await sees(page.getByRole('status'), 'Ready');
    };
    for (let number = 0; number < TURNS; number++) await turn(number);
    const lastEntries = async () => (await page.locator('.entry').allInnerTexts()).slice(-8);
    const streamed = await lastEntries();

    await stop(servers[0]);
    await up(new URL(link).port).until(/is listening/);
    await page.reload();
    await sees(conversation(page), `prompt ${TURNS - 1} `);
    expect(await lastEntries()).toEqual(streamed);
    expect(await conversation(page).getByText('prompt 0 ').count()).toBe(0);
    await turn(TURNS);
    const { prompts, worstJump } = await page.evaluate(scrollToTop, [400]);
    expect(prompts).toEqual(Array.from({ length: TURNS + 1 }, (_, index) => `prompt ${TURNS - index}`));
    expect([worstJump < 2, await page.getByText('Earlier messages').count()]).toEqual([true, 0]);
  },
);
