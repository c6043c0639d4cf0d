// A worker that pings a room of its own each millisecond. Asked, it gives the longest wait since it was last asked.
import { setTimeout as sleep } from 'node:timers/promises';
import { parentPort, workerData } from 'node:worker_threads';
import { connect } from './conversations.mjs';

const WARM_UP_PINGS = 200;
const { request } = await connect(workerData, 'admin', 'room=elsewhere');
let longest = 0;
parentPort.on('message', () => parentPort.postMessage(longest));
for (let count = 0; ; count++) {
  const start = performance.now();
  await request('$/ping');
  if (count > WARM_UP_PINGS) longest = Math.max(longest, performance.now() - start);
  if (count === WARM_UP_PINGS) parentPort.postMessage('ready');
  await sleep(1);
}
