// The console in Chromium, on a phone's screen, in front of the real claude-agent-acp.
import { describe, expect, test } from 'vitest';
import { button, card, conversation, PHONE, sees, send, signedIn } from '../browser/support/browser.js';
import { joined } from '../support/server.js';
import { AGENTS } from './harness/index.mjs';
import { toolDirective } from './harness/model/script.mjs';
import { siteFor } from './site.js';

const SCREEN = { ...PHONE, viewport: { width: 390, height: 844 } };
const overflowOf = (locator) => locator.evaluate((element) => element.scrollWidth - element.clientWidth);

describe.runIf(AGENTS.includes('claude'))('claude', () => {
  const site = siteFor('claude');

  test('asks a multiple-choice question, and a driver answers it', async () => {
    const watcher = await site.connect('observer');
    const page = await signedIn(site, 'driver', SCREEN);
    const options = [
      { label: 'SQLite', description: 'One file, and no server to run' },
      { label: 'Postgres', description: 'For many writers at once' },
    ];
    const questions = [{ question: 'Which database should I use?', header: 'Database', multiSelect: false, options }];
    await send(page, toolDirective('AskUserQuestion', { questions }));
    const form = page.getByRole('region', { name: 'The agent asks' });
    await form.getByRole('radio', { name: /^Postgres/ }).check();
    await button(form, 'Answer').click();
    await sees(conversation(page), 'Answered by driver');
    expect((await watcher.next('amux/turn_complete')).params.stopReason).toBe('end_turn');
    // The tool's result is what the model is told.
    const results = watcher.received('session/update').filter(({ params }) => params.update.status === 'completed');
    expect(JSON.stringify(results)).toMatch(/Which database should I use\?\W+Postgres/);
  });

  test('puts a plan forward, and an approver reads and approves it', async () => {
    const admin = await joined(site, 'admin');
    await admin.call('session/set_mode', { sessionId: admin.sessionId, modeId: 'plan' });
    const page = await signedIn(site, 'approver', SCREEN);
    const steps = Array.from(
      { length: 12 },
      (_, index) => `${index + 1}. Move \`src/${'deeply/'.repeat(6)}part-${index}.ts\``,
    );
    const plan = `# Split the parser\n\n${steps.join('\n')}\n\n## Risks\n\nThe **public API** stays as it is.`;
    const response = admin.prompt(toolDirective('ExitPlanMode', { plan }));
    await card(page).getByRole('heading', { name: 'Split the parser' }).waitFor();
    await sees(card(page), 'Scroll to read the rest');
    expect(await overflowOf(page.locator('.approval-body'))).toBe(0);
    expect((await card(page).innerText()).match(/public API/g)).toHaveLength(1);
    const approve = card(page).locator('.button.primary');
    await approve.scrollIntoViewIfNeeded();
    await approve.click();
    expect((await response).result.stopReason).toBe('end_turn');
    expect(
      (await admin.next('amux/agent_request_resolved', { identity: 'approver' })).params.result.outcome.optionId,
    ).toBe('exit-plan-default');
    await sees(conversation(page), 'Allowed by approver');
  });
});

describe.runIf(AGENTS.includes('hermes'))('hermes, in a session that is not made to ask', () => {
  const site = siteFor('hermes');

  test('a command and an edit are each shown once, on the card and in the conversation', async () => {
    const page = await signedIn(site, 'admin', SCREEN);
    const { command } = site.agent.scriptCommand();
    await send(page, `<<shell ${command} && echo gone>>`);
    await sees(card(page), command);
    const shown = await card(page).innerText();
    expect(shown.split(command)).toHaveLength(2);
    expect(shown).toMatch(/Agent says\s+recursive delete\s+Allow once/);
    expect(shown).toMatch(/for session\n.* in this session\s+Allow always\n.* in later sessions too/);
    expect(shown).toContain('Deny always\nDenies, but the agent may ask again');
    await button(page, 'Allow once').click();
    await sees(conversation(page), 'Tool finished.');
    const tools = page.locator('.tool');
    expect(await tools.allInnerTexts()).toEqual([
      expect.stringMatching(/^rm -r \S+ && echo gone\s+Done\s+gone\n[^*]+Allowed by admin$/),
    ]);

    await send(page, site.agent.scriptEdit().prompt);
    await sees(card(page), 'written');
    expect(await card(page).innerText()).toMatch(/Approve edit: (edit-\d+\.txt)\s+\1\s+\+1 −0\s+written\s+Directory/);
    await button(page, 'Allow edit').click();
    await button(page, '1 file changed').waitFor();
    expect(await tools.count()).toBe(2);
  });
});
