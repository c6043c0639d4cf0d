// The soak's subscribers: a driver for each room, who checks all that it is sent, and visitors who misbehave.
import { setTimeout as sleep } from 'node:timers/promises';

const LONGEST_TURN_MS = 60_000;

/** Runs turns until the time is up. It leaves now and then, and resumes from where it was. */
export async function drive(run, room) {
  const { server, random, counts } = run;
  const place = { since: 0, openTurn: undefined, nextChunk: 0 };
  while (run.isRunning() || (place.openTurn && run.problems.length === 0)) {
    const resume = place.logId ? { log: place.logId } : {};
    const socket = server.connect('driver', { room, peer_id: 'driver', since: place.since, ...resume });
    const closed = new Promise((resolve) => socket.once('close', resolve));
    const send = (message) => socket.send(JSON.stringify({ jsonrpc: '2.0', ...message }));
    let onReply = () => {};
    socket.on('message', (data) => {
      const message = JSON.parse(data);
      if (message.method === undefined) onReply('answered');
      else if (message.id === undefined) witness(run, room, place, message);
      else send({ id: message.id, result: { outcome: { outcome: 'selected', optionId: 'yes' } } });
    });
    const ask = async (method, params) => {
      const answered = new Promise((resolve) => {
        onReply = resolve;
      });
      send({ id: 1, method, params });
      const outcome = await Promise.race([answered, closed, sleep(LONGEST_TURN_MS, 'hung', { ref: false })]);
      if (outcome === 'hung') run.problems.push(`${room}: ${method} was never answered`);
      return outcome === 'answered';
    };
    let isOpen = await Promise.race([new Promise((resolve) => socket.once('open', () => resolve(true))), closed]);
    isOpen = isOpen === true && (await ask('$/ping'));
    for (let turns = random.between(5, 60); isOpen && turns > 0 && run.isRunning(); turns--) {
      isOpen = await ask('session/prompt', { prompt: [{ type: 'text', text: JSON.stringify(planTurn(random)) }] });
      await sleep(100);
    }
    socket.close();
    await closed;
    counts.driverResumes++;
    if (!run.isRunning() && place.openTurn && Date.now() > run.endsAt + LONGEST_TURN_MS) break;
    await sleep(random.between(0, 3000));
  }
  if (place.openTurn) run.problems.push(`${room}: turn ${place.openTurn} was left open`);
}

/** Joins in either dialect, perhaps stops reading, and then leaves politely or without a word. */
export async function visit({ server, random, counts }, room) {
  const dialect = random.pick(['amux', 'acp']);
  const history = random.chance(0.1) ? {} : { replay: 'skip' };
  const socket = server.connect('observer', { room, dialect, ...history });
  const habit = random.pick(['reads', 'reads', 'reads', 'stalls']);
  const vanishes = random.chance(0.5);
  socket.on('open', () => {
    socket.send(JSON.stringify({ jsonrpc: '2.0', id: 1, method: 'session/new', params: {} }));
    if (habit === 'stalls') socket.pause();
  });
  await sleep(habit === 'stalls' ? random.between(5000, 20_000) : random.between(0, 3000));
  counts.visits++;
  counts.stalls += Number(habit === 'stalls');
  counts.vanishings += Number(vanishes);
  if (vanishes) return socket.terminate();
  socket.resume();
  socket.close();
}

function planTurn(random) {
  // A burst is larger than the kernel's buffers, so that whoever has stalled reaches the backlog limit.
  const text = random.chance(0.02) ? { chunks: 128, size: 65_536 } : { chunks: random.between(20, 300), size: 200 };
  return { ...text, asks: random.chance(0.3), runsTool: random.chance(0.1) };
}

function witness({ problems, counts }, room, place, { method, params }) {
  const check = (holds, problem) => holds || problems.push(`${room}: ${problem}`);
  if (method === 'amux/session_context') place.logId = params.logId;
  check(method !== 'amux/replay_gap', `a gap after ${place.since}`);
  const seq = params._meta?.amux.replaySeq;
  if (seq === undefined) return;
  check(seq > place.since, `frame ${seq} came after ${place.since}`);
  place.since = seq;
  if (method === 'amux/turn_started') {
    check(!place.openTurn, `turn ${place.openTurn} never completed`);
    const { chunks } = JSON.parse(params.content[0].text);
    Object.assign(place, { openTurn: params.amuxTurnId, nextChunk: 0, chunks });
  } else if (method === 'amux/turn_complete') {
    check(place.openTurn === params.amuxTurnId, `turn ${params.amuxTurnId} completed without being open`);
    const isWhole = params.stopReason === 'end_turn' && place.nextChunk === place.chunks;
    check(isWhole || params.stopReason === 'agent_exited', `turn ${params.amuxTurnId} lost its end`);
    place.openTurn = undefined;
    counts.turns++;
    counts.turnsCutShort += Number(!isWhole);
  } else if (method === 'session/update') {
    const number = Number.parseInt(params.update.content.text, 10);
    check(number === place.nextChunk, `chunk ${number} came in place of ${place.nextChunk}`);
    place.nextChunk = number + 1;
    counts.updates++;
  }
}
