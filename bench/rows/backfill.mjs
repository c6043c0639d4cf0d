// How long a live update takes to reach a phone that is being streamed a long history, newest turn first.
import { setTimeout as sleep } from 'node:timers/promises';
import { connect, converse, inTemporaryFolder, serving } from '../history/conversations.mjs';
import { MOBILE_LINK, overMobileLink } from '../history/mobile-link.mjs';
import { judged, milliseconds, percent, table } from '../markdown.mjs';
import { mediansOf } from '../rounds.mjs';
import { withServer } from '../servers.mjs';

const TURNS = 200;
const UNDER_WAY_MS = 1000;
const STREAMED = { _meta: { amux: { historyDelivery: 'stream', replayOrder: 'newest_turn_first' } } };

export function backfill({ repeats }) {
  return inTemporaryFolder(async (store) => {
    await converse(serving(store), 0, TURNS);
    const trial = () =>
      withServer(serving(store), (running) => overMobileLink(running.port, (link) => overtake(running, link)));
    const { took, share } = (await mediansOf({ backfill: trial }, repeats)).backfill;
    const row = [`A backfill of ${TURNS} turns`, milliseconds(took), judged(percent(1 - share), share < 1)];
    return [table([`At ${MOBILE_LINK}`, 'A live update arrives after', 'And goes ahead of'], [row])];
  });
}

async function overtake(running, link) {
  const driver = await connect(running, 'admin', 'replay=skip');
  await driver.request('session/new', { cwd: '/', mcpServers: [] });
  const { socket, request } = await connect({ ...running, port: link.port }, 'observer', 'replay=skip');
  const next = (text) => new Promise((resolve) => socket.on('message', (data) => data.includes(text) && resolve(data)));
  const started = next('"phase":"backfill"');
  await request('session/attach', STREAMED);
  const { frameCount } = JSON.parse(await started).params;
  let replayed = 0;
  socket.on('message', (data) => data.includes('"replaySeq"') && replayed++);
  await sleep(UNDER_WAY_MS);
  const [start, arrived] = [performance.now(), next('"a live prompt"')];
  await Promise.all([driver.prompt('a live prompt'), arrived]);
  return { took: performance.now() - start, share: replayed / frameCount };
}
