// The load client: runs one scenario against a server, and prints what it measured as JSON.
import { setTimeout as sleep } from 'node:timers/promises';
import { cpuSeconds, memoryOf } from '../proc.mjs';
import { readRecording } from '../recorded/recording.mjs';
import { median, percentile } from '../statistics.mjs';
import { Audience } from './audience.mjs';
import { joinInTurn } from './crowd.mjs';

const PACE = 200;
const WARM_UP_TURNS = 10;
const traffic = 'chunks';

const SCENARIOS = {
  async throughput(server, { subscribers, style, traffic, recording, seconds }) {
    const audience = recording
      ? await Audience.gatherFor(readRecording(recording), server, subscribers)
      : await Audience.gather(server, subscribers, style);
    // Growing turns warm the server up, and show how many updates will fill the time.
    await audience.turn({ count: 100, traffic });
    let [count, took] = [100, 0];
    while (took < seconds / 5) {
      count *= 2;
      took = await audience.turn({ count, traffic });
    }
    // That estimate was made while code was still being compiled, so it is made once more.
    count = Math.ceil(((count / took) * seconds) / 2);
    count = Math.ceil((count / (await audience.turn({ count, traffic }))) * seconds);
    const cpuBefore = cpuSeconds(server.pid);
    took = await audience.turn({ count, traffic });
    return { perSecond: (count * subscribers) / took, cpuPerUpdate: (cpuSeconds(server.pid) - cpuBefore) / count };
  },

  async latency(server, { subscribers, seconds }) {
    const audience = await Audience.gather(server, subscribers);
    // Long enough for V8 to finish compiling, which would otherwise set the tail of either server. It takes several
    // turns, because V8 throws compiled code away when it first meets the end of one.
    const warmUpPace = Math.min(4000, 40_000 / subscribers);
    for (let turn = 0; turn < WARM_UP_TURNS; turn++)
      await audience.timedTurn(Math.ceil((seconds * 2 * warmUpPace) / WARM_UP_TURNS), warmUpPace);
    const delays = await audience.timedTurn(Math.ceil(seconds * PACE), PACE);
    return { p50: median(delays), p99: percentile(delays, 99) };
  },

  async stall(server, { count, readers, style }) {
    const audience = await Audience.gather(server, readers, style);
    const stalled = await audience.connect(style);
    const closed = stalled.untilClosed();
    stalled.socket.pause();
    await audience.turn({ count, traffic });
    const { peak } = memoryOf(server.pid);
    stalled.socket.resume();
    return { peak, fewest: Math.min(...audience.members.map(({ received }) => received)), closeCode: await closed };
  },

  /** How long a replay takes at each length of history. */
  async replayTime(server, { lengths }) {
    const audience = await Audience.gather(server, 1);
    const milliseconds = {};
    for (const length of lengths) {
      await audience.turn({ count: length - audience.total, traffic });
      const times = [];
      while (times.length < 5) times.push(await replay(audience, length));
      milliseconds[length] = median(times);
    }
    return milliseconds;
  },

  /** What the others feel while one late joiner after another replays. */
  async replayDelay(server, { length, subscribers, seconds }) {
    const audience = await Audience.gather(server, subscribers);
    await audience.turn({ count: length, traffic });
    let delays;
    audience.timedTurn(Math.ceil(seconds * PACE), PACE).then((result) => (delays = result));
    while (!delays) await replay(audience, length);
    return { p99: percentile(delays, 99) };
  },

  async joining(server, { count }) {
    await (await Audience.gather(server, 1)).turn({ count: 1, traffic });
    const [cpuBefore, start] = [cpuSeconds(server.pid), performance.now()];
    await joinInTurn(server, count);
    return { cpu: (cpuSeconds(server.pid) - cpuBefore) * 1000, took: performance.now() - start };
  },

  async idle(server, { subscribers, style, settleSeconds }) {
    const audience = await Audience.gather(server, 1);
    await audience.turn({ count: 1, traffic });
    await sleep(settleSeconds * 1000);
    const before = memoryOf(server.pid).resident;
    while (audience.members.length <= subscribers) audience.members.push(await audience.connect(style));
    // An update that reaches everyone shows that all are subscribed, and have read what came before.
    await audience.turn({ count: 1, traffic });
    await sleep(settleSeconds * 1000);
    return { bytesEach: (memoryOf(server.pid).resident - before) / subscribers };
  },
};

async function replay(audience, length) {
  const start = performance.now();
  const joiner = await audience.connect();
  await joiner.until(length);
  joiner.socket.destroy();
  return performance.now() - start;
}

const { scenario, server, options } = JSON.parse(process.argv[2]);
const result = await SCENARIOS[scenario](server, options);
process.stdout.write(JSON.stringify(result), () => process.exit());
