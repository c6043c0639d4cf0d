import fc from 'fast-check';
import { expect, test } from 'vitest';
import { caughtUp, seqOf } from '../support/conversation.js';
import { joined, startAmux } from '../support/server.js';

const text = (text) => ({ type: 'text', text });

/** What may happen in a room. None waits for the subscribers, so cuts fall in the middle of deliveries. */
const HAPPENINGS = {
  say({ agent }, size) {
    for (let index = 0; index < size; index++) agent.say(`é${index}`.repeat(size ** 2));
  },
  extension: ({ agent }, size) => agent.notify('_vendor/status', { size, _meta: { vendor: true } }),
  subagent: ({ agent }) => agent.say('aside', 'child'),
  permission: ({ admin, agent }, size) => Promise.all([agent.ask(), admin.answer(size % 2 ? 'yes' : 'no')]),
  async turn({ admin, agent }, size) {
    const response = admin.request('session/prompt', { prompt: ['a', 'b', 'c'].slice(size % 3).map(text) });
    const prompt = await agent.next('session/prompt');
    await admin.prompt('refused as busy');
    agent.say('reply');
    agent.endTurn(prompt);
    await response;
  },
  newSession: ({ admin }) => admin.call('amux/new_session'),
};

const steps = fc.array(
  fc.record({
    happening: fc.constantFrom(...Object.keys(HAPPENINGS)),
    size: fc.integer({ min: 1, max: 24 }),
    // A cut loses this many of the frames that had reached the socket, and lasts for `away` further steps.
    cut: fc.option(fc.record({ lost: fc.nat(8), away: fc.nat(2) }), { freq: 2 }),
  }),
  { minLength: 6, maxLength: 20 },
);

const DIALECTS = {
  amux: (amux, peer_id, query) => caughtUp(amux, 'observer', { peer_id, ...query }),
  async acp(amux, _peerId, query) {
    const client = await amux.connectStock('observer', query);
    await client.call('initialize', { protocolVersion: 1 });
    await client.call('session/resume', { sessionId: query.room, cwd: '/' });
    return client;
  },
};

test.each(Object.keys(DIALECTS))(
  'in the %s dialect, a subscriber cut at random points and resuming sees exactly what an unbroken one saw',
  async (dialect) => {
    const amux = await startAmux();
    const connect = DIALECTS[dialect];
    let rooms = 0;
    let cuts = 0;
    const property = fc.asyncProperty(steps, async (script) => {
      const room = `room-${rooms++}`;
      const unbroken = await connect(amux, 'unbroken', { room, since: 0 });
      let flaky = await connect(amux, 'flaky', { room, since: 0 });
      const admin = await joined(amux, 'admin', { room });
      const agent = await amux.agents.next();
      const log = admin.messages[0].params.logId;
      const seen = [];
      const resume = () => connect(amux, 'flaky', { room, log, since: seen.length ? seqOf(seen.at(-1)) : 0 });

      let away = 0;
      for (const { happening, size, cut } of script) {
        await HAPPENINGS[happening]({ admin, agent }, size);
        if (flaky && cut) {
          flaky.socket.terminate();
          const received = flaky.messages.filter(isLogged);
          seen.push(...received.slice(0, Math.max(0, received.length - cut.lost)));
          [flaky, away] = [undefined, cut.away];
          cuts++;
        }
        if (!flaky && away-- === 0) flaky = await resume();
      }
      flaky ??= await resume();
      agent.say('the end');
      await agent.sync();
      await Promise.all([flaky.sync(), unbroken.sync()]);
      seen.push(...flaky.messages.filter(isLogged));
      expect(seen).toEqual(unbroken.messages.filter(isLogged));
      expect(seen.at(-1).params.update.content.text).toBe('the end');
    });
    await fc.assert(property, { seed: 8765, numRuns: 8, endOnFailure: true });
    expect(cuts).toBeGreaterThan(20);
  },
  60_000,
);

function isLogged({ method }) {
  return method !== undefined && method !== 'amux/session_context';
}
