import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { selected } from '../../support/agent.js';
import { spawnAmux } from '../../support/cli.js';
import { joined } from '../../support/server.js';
import { ACCEPTED, deskClient, midTurn, settingsOf, TOO_LATE } from '../desk.js';

async function contest(seconds) {
  const amux = await midTurn({ args: ['--approval-timeout-seconds', String(seconds)] }, spawnAmux);
  const [desk, approver, stock] = [
    await deskClient(amux),
    await joined(amux, 'approver'),
    await amux.connectStock('admin'),
  ];
  await stock.join();
  return {
    /** The socket says always, and the approver picks `forever`, so that the agent's answer names the winner. */
    async enter(command) {
      const response = amux.agent.ask(command);
      const request = await approver.next('session/request_permission');
      const { id } = request;
      return {
        response,
        bySocket: () => desk.decide(id, 'allow-always'),
        byWebSocket() {
          approver.reply(request, selected('forever'));
          return approver.sync();
        },
        async check(socketReply) {
          const { id: agentsId, result } = await response;
          const winner = { yes: 'socket:desk', forever: 'approver', no: 'mux:timeout' }[result.outcome.optionId];
          await amux.agent.sync();
          expect(amux.agent.messages.filter((message) => message.id === agentsId && !message.method)).toHaveLength(1);
          expect(socketReply).toEqual(winner === 'socket:desk' ? ACCEPTED : TOO_LATE);
          const resolved = await approver.next('amux/agent_request_resolved', { requestId: id });
          expect(resolved.params.resolvedBy).toBe(winner);
          await stock.next('$/cancel_request', { requestId: id });
          expect(amux.audited('permission').filter((line) => line.requestId === id)).toMatchObject([
            { resolvedBy: winner },
          ]);
          expect(settingsOf(amux).allowlist.some((rule) => rule.command === command)).toBe(winner === 'socket:desk');
          return winner;
        },
      };
    },
  };
}

test('whichever of the socket and a subscriber answers first wins, and only a winner stores a rule', async () => {
  const { enter } = await contest(120);
  const first = await enter('first');
  const reply = await first.bySocket();
  await first.byWebSocket();
  expect(await first.check(reply)).toBe('socket:desk');

  const second = await enter('second');
  await second.byWebSocket();
  expect(await second.check(await second.bySocket())).toBe('approver');
});

test('when both answers and the timeout race, the agent gets one response and the losers are told', async () => {
  const { enter } = await contest(0.05);
  const late = await enter('late');
  await late.response;
  await late.byWebSocket();
  expect(await late.check(await late.bySocket())).toBe('mux:timeout');

  for (let round = 0; round < 20; round++) {
    const race = await enter(`round ${round}`);
    const [reply] = await Promise.all([
      sleep(42 + (round % 10)).then(race.bySocket),
      sleep(42 + ((round * 7) % 10)).then(race.byWebSocket),
    ]);
    await race.check(reply);
  }
});
