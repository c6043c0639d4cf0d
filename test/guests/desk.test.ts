import { expect, test } from 'vitest';
import { deskClient } from '../approvals/desk.js';
import { admitGuest } from '../support/gateway.js';
import { startAmux, startTurn } from '../support/server.js';

test("the approval socket gives a guest's name beside the identity, whatever their client calls itself", async () => {
  const amux = await startAmux();
  const desk = await deskClient(amux);
  const { token } = await admitGuest(amux, { guest_name: 'Visitor', allowed_tools: ['shell'] });
  const guest = await amux.open(token, { peer_name: 'owner' });
  await guest.join();
  const agent = await amux.agents.next();
  await startTurn(guest, agent);
  agent.ask('ls');
  expect((await desk.next('approval_request')).request).toMatchObject({
    requested_by: expect.stringMatching(/^guest:/),
    requested_by_name: 'Visitor',
  });
});
