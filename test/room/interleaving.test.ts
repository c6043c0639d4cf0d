// Random scripts of what clients and an agent do. Only a `settle` step waits, so the others race in the sockets.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { selected } from '../support/agent.js';
import { Inbox } from '../support/inbox.js';
import { joined, startAmux } from '../support/server.js';

const NAMES = ['admin', 'driver', 'driver2', 'approving-driver', 'approver', 'observer'];
const MAY_APPROVE = ['admin', 'approving-driver', 'approver'];
const MAY_PROMPT = ['admin', 'driver', 'driver2', 'approving-driver'];
// Each client selects the option that bears its name, so the agent can tell whose answer it got.
const OPTIONS = NAMES.map((name) => ({ optionId: name, name, kind: 'allow_once' }));

const STEPS = {
  join: async (world, name, pick) => {
    const client = await world.amux.connect(name, {
      room: world.room,
      dialect: pick % 2 ? 'amux' : 'acp',
      replay: 'skip',
    });
    Object.assign(client, { name, sent: [] });
    world.present.set(name, client);
    world.clients.push(client);
    send(client, 'initialize', { protocolVersion: 1 });
    send(client, 'session/resume', { sessionId: world.room });
  },
  leave: ({ present }, name, pick) => {
    present.get(name)?.socket[pick % 2 ? 'close' : 'terminate']();
    present.delete(name);
  },
  prompt: ({ present }, name) => send(present.get(name), 'session/prompt', { prompt: [{ type: 'text', text: name }] }),
  queue: ({ present }, name) => send(present.get(name), 'amux/queue_prompt', { text: name }),
  steer: ({ present }, name) => send(present.get(name), 'amux/steer_active_turn', { text: name }),
  cancel: ({ present }, name, pick) =>
    pick % 2 ? send(present.get(name), 'amux/cancel_active_turn') : present.get(name)?.notify('session/cancel'),
  // Everyone answers at once, starting from `pick`, whether or not they were asked.
  answer: ({ present, witness }, _name, pick) => {
    const id = witness.received('amux/agent_request_opened').at(-1)?.params.requestId ?? 'none';
    for (const name of [...NAMES, ...NAMES].slice(pick, pick + 3)) present.get(name)?.reply({ id }, selected(name));
  },
  ask: async (world, _name, pick) => {
    void world.agent.ask('touch file', OPTIONS);
    if (pick > 0) await world.agent.sync().then(() => world.witness.sync());
  },
  endTurn: (world) => void endTurn(world),
  settle,
};

const WEIGHTS = {
  join: 2,
  leave: 1,
  prompt: 3,
  queue: 1,
  steer: 1,
  cancel: 2,
  answer: 4,
  ask: 3,
  endTurn: 2,
  settle: 2,
};
const step = fc.tuple(
  fc.constantFrom(...Object.entries(WEIGHTS).flatMap(([kind, weight]) => Array(weight).fill(kind))),
  fc.constantFrom(...NAMES),
  fc.nat(NAMES.length - 1),
);

test('under any interleaving, nothing is answered twice or by the wrong person, and every turn completes', async () => {
  const amux = await startAmux();
  const outcomes = new Set();
  let rooms = 0;
  // Starting an agent is the slow part, so a script that passes hands its idle room on to the next.
  let idle = null;
  const property = fc.asyncProperty(fc.array(step, { minLength: 1, maxLength: 150, size: 'max' }), async (script) => {
    const room = idle?.room ?? `room-${++rooms}`;
    const witness = await joined(amux, 'admin', { room, peer_id: 'witness', replay: 'skip' });
    const agent = idle?.agent ?? (await amux.agents.next());
    idle = null;
    agent.inbox = new Inbox();
    const world = { amux, room, witness, agent, present: new Map(), clients: [], ended: 0 };
    for (const [index, name] of NAMES.entries()) await STEPS.join(world, name, index + script.length);
    for (const [kind, name, pick] of script) await STEPS[kind](world, name, pick);
    await endAllTurns(world);
    // Cancelling one more turn closes the requests that were made outside any.
    await witness.call('amux/queue_prompt', { text: 'last' });
    await witness.call('amux/cancel_active_turn');
    await endAllTurns(world);

    expectOneResponseEach(world);
    expectOneAllowedAnswerEach(world);
    expectTurnsComplete(world);
    for (const { resolvedBy } of eventsOf(world, 'agent_request_resolved')) outcomes.add(resolvedBy);
    for (const name of NAMES) STEPS.leave(world, name, 0);
    await settle(world);
    await witness.close();
    idle = { room, agent };
  });
  await fc.assert(property, { seed: 20_262, numRuns: 25 });
  // The scripts did reach every way in which they can settle a request.
  expect(outcomes).toEqual(new Set([...MAY_APPROVE, 'mux:turn-cancelled', 'mux:turn-ended']));
}, 120_000);

function expectOneResponseEach({ clients, present }) {
  for (const client of clients) {
    const answered = client.messages.flatMap(({ id, method }) => (!method && typeof id === 'string' ? id : []));
    expect(new Set(answered).size).toBe(answered.length);
    expect(client.sent).toEqual(expect.arrayContaining(answered));
    if (present.get(client.name) === client) expect(answered).toHaveLength(client.sent.length);
    if (!MAY_APPROVE.includes(client.name)) expect(client.received('session/request_permission')).toEqual([]);
  }
}

function expectOneAllowedAnswerEach(world) {
  const answers = world.agent.messages.filter(({ result }) => result?.outcome);
  expect(new Set(answers.map(({ id }) => id)).size).toBe(answers.length);
  const resolved = eventsOf(world, 'agent_request_resolved');
  const idsOf = (events) => events.map(({ requestId }) => requestId).sort();
  expect(idsOf(resolved)).toEqual(idsOf(eventsOf(world, 'agent_request_opened')));
  expect(answers.map(({ result }) => result)).toEqual(resolved.flatMap(({ result }) => result ?? []));
  for (const { result, identity } of resolved.filter(({ result }) => result?.outcome.optionId)) {
    expect(MAY_APPROVE).toContain(result.outcome.optionId);
    expect(identity).toBe(result.outcome.optionId);
  }
}

function expectTurnsComplete(world) {
  const started = eventsOf(world, 'turn_started');
  const bounds = world.witness.messages.filter(({ method }) => /^amux\/turn_(started|complete)$/.test(method));
  expect(bounds.map(({ method, params }) => [method, params.amuxTurnId])).toEqual(
    started.flatMap(({ amuxTurnId }) => ['started', 'complete'].map((bound) => [`amux/turn_${bound}`, amuxTurnId])),
  );
  const prompts = world.agent.received('session/prompt');
  expect(prompts.map(({ params }) => params.prompt)).toEqual(started.map(({ content }) => content));
  for (const { identity } of started) expect(MAY_PROMPT).toContain(identity);
  for (const { cancelledBy, originalDriver } of eventsOf(world, 'turn_cancelled'))
    expect([originalDriver, 'admin', 'witness']).toContain(cancelledBy);
  expect(eventsOf(world, 'queue_item_completed')).toHaveLength(eventsOf(world, 'queue_item_added').length);
}

/** Every client uses the same ids, so a response that went to the wrong one would show as a second. */
function send(client, method, params = {}) {
  if (!client) return;
  const id = `request-${client.sent.length}`;
  client.sent.push(id);
  client.send({ jsonrpc: '2.0', id, method, params });
}

function endTurn(world) {
  const prompt = world.agent.received('session/prompt')[world.ended];
  if (!prompt) return false;
  world.ended++;
  world.agent.endTurn(prompt);
  return true;
}

async function endAllTurns(world) {
  do await settle(world);
  while (endTurn(world));
}

/** Waits until amux has read all that was sent, also by clients that have left, and all have heard the results. */
async function settle({ agent, witness, present }) {
  const syncClients = () => Promise.all([witness, ...present.values()].map((client) => client.sync()));
  const count = (event) => witness.received(`amux/peer_${event}`).length;
  await syncClients();
  await witness.sync();
  while (count('joined') - count('left') > present.size) await witness.next('amux/peer_left');
  await agent.sync();
  await syncClients();
}

function eventsOf({ witness }, name) {
  return witness.received(`amux/${name}`).map(({ params }) => params);
}
