import { expect, test } from 'vitest';
import { spawnAmux } from '../support/cli.js';
import { driving, IS_LINUX, KIB, MIB, peakMemoryOf, runTurn, unrulySite, write } from '../support/faults.js';
import { startAmux, startTurn } from '../support/server.js';

const chunkOf = (text) => ({
  jsonrpc: '2.0',
  method: 'session/update',
  params: { sessionId: 'session-1', update: { sessionUpdate: 'agent_message_chunk', content: { type: 'text', text } } },
});

test('output that is not JSON-RPC is logged and skipped', async () => {
  const amux = await spawnAmux();
  const { driver, agent } = await driving(amux);
  const before = driver.frames.length;
  agent.socket.write('Loaded cached credentials.\n{"level":"info"}\n[1]\nnull\n\n{"jsonrpc":"2.0","method":\n');
  agent.socket.write(Buffer.from([0xff, 0x00, 0x0a]));
  agent.say('still here');
  await driver.next('session/update');
  expect(driver.frames.slice(before)).toEqual([JSON.stringify(chunkOf('still here'))]);
  await amux.stderr.until(/"line":"Loaded cached credentials\.".*not JSON-RPC/);
});

test('a character split across reads arrives whole, and broken UTF-8 closes nobody', async () => {
  const amux = await startAmux();
  const { driver, agent } = await driving(amux);
  const line = Buffer.from(`${JSON.stringify(chunkOf('é😀'))}\n`);
  const cut = line.indexOf('😀') + 2;
  agent.socket.write(Buffer.concat([Buffer.from(`${JSON.stringify(chunkOf('a'))}\n`), line.subarray(0, cut)]));
  await driver.next('session/update');
  agent.socket.write(line.subarray(cut));
  agent.socket.write(Buffer.concat([line.subarray(0, cut), line.subarray(cut + 2)]));
  await agent.sync();
  await driver.sync();
  expect(driver.text).toBe('aé😀é\ufffd');
});

test('a 30 MB line reaches everyone, although the backlog limit is far smaller', async () => {
  const amux = await startAmux({ maxBacklogBytes: MIB });
  const { driver, agent } = await driving(amux);
  const stock = await amux.connectStock('observer');
  await stock.join();
  agent.say('x'.repeat(30_000_000));
  agent.say('!');
  await agent.sync();
  await Promise.all([driver.sync(), stock.sync()]);
  expect([driver.text.length, stock.text.length]).toEqual([30_000_001, 30_000_001]);
});

test('a message over the limit is dropped, and leaves no request hanging on either side', async () => {
  const amux = await startAmux({ maxAgentMessageBytes: 100 * KIB });
  const { driver, agent } = await driving(amux);
  const fits = 'x'.repeat(100 * KIB - JSON.stringify(chunkOf('')).length);
  const { prompt, response } = await startTurn(driver, agent);
  agent.say(`${fits}x`);
  agent.say(fits);
  expect((await agent.ask(fits)).error.data.reason).toBe('message_too_large');
  // The id comes last, long after the limit was passed.
  agent.send({ jsonrpc: '2.0', result: { stopReason: 'end_turn', id: 0, more: fits + fits }, id: prompt.id });
  expect((await response).error).toMatchObject({
    message: expect.stringContaining('--max-agent-message-bytes'),
    data: { reason: 'message_too_large' },
  });
  expect(driver.text === fits).toBe(true);
  expect(await runTurn(driver, agent, 'next')).toEqual({ stopReason: 'end_turn' });
});

test.runIf(IS_LINUX)('an endless line is not kept, and other rooms go on meanwhile', async () => {
  const amux = await spawnAmux({ args: ['--max-agent-message-bytes', String(MIB)] });
  const { driver, agent } = await driving(amux);
  const elsewhere = await driving(amux, { room: 'elsewhere' });
  const before = peakMemoryOf(amux.child.pid);
  agent.socket.write('{"jsonrpc":"2.0","method":"session/update","params":{"text":"');
  const piece = Buffer.alloc(MIB, 'x');
  for (let sent = 0; sent < 256; sent++) await write(agent, piece);
  await amux.stderr.until(/dropping an agent message over --max-agent-message-bytes/);
  expect(await runTurn(elsewhere.driver, elsewhere.agent, 'fine')).toEqual({ stopReason: 'end_turn' });
  expect(peakMemoryOf(amux.child.pid) - before).toBeLessThan(128 * MIB);
  agent.socket.write('"}}\n');
  await runTurn(driver, agent, 'after');
  expect(driver.text).toBe('after');
});

test('a few huge updates count against history by their size', async () => {
  const amux = await startAmux({ maxReplayBytes: 3 * MIB });
  const { driver, agent } = await driving(amux);
  for (const letter of 'abcdef') await runTurn(driver, agent, letter.repeat(MIB));
  const late = await amux.connect('observer');
  await late.sync();
  expect(late.updates.map(({ content }) => content.text[0])).toEqual(['e', 'f']);
});

test('stderr is drained into the log, and a flood of it is summarised', async () => {
  const amux = await spawnAmux({ site: await unrulySite(['floods-stderr']) });
  const { driver, agent } = await driving(amux);
  await amux.stderr.until(/"stderr":"y"/);
  await amux.stderr.until(/"omitted":\d+/);
  expect(await runTurn(driver, agent, 'fine')).toEqual({ stopReason: 'end_turn' });
});

test('a flood of lines that are not JSON is summarised', async () => {
  const amux = await spawnAmux();
  const { driver, agent } = await driving(amux);
  await write(agent, 'y\n'.repeat(500_000));
  expect(await runTurn(driver, agent, 'fine')).toEqual({ stopReason: 'end_turn' });
  await amux.stderr.until(/"omitted":\d+/);
  expect(amux.stderr.text.split('not JSON-RPC').length).toBeLessThan(30_000);
});

test('JSON nested too deeply to serialise wedges nothing', async () => {
  const amux = await startAmux();
  const { driver, agent } = await driving(amux);
  const deep = `${'['.repeat(20_000)}${']'.repeat(20_000)}`;
  const { prompt, response } = await startTurn(driver, agent);
  const update = `{"sessionUpdate":"config_option_update","configOptions":[{"id":"a","deep":${deep}}]}`;
  agent.socket.write(
    `{"jsonrpc":"2.0","method":"session/update","params":{"sessionId":"session-1","update":${update}}}\n`,
  );
  agent.socket.write(`{"jsonrpc":"2.0","id":${prompt.id},"result":${deep}}\n`);
  expect((await response).error.data.reason).toBe('message_too_large');
  expect(await (await amux.connectStock('observer')).join()).toMatchObject({ sessionId: 'session-1' });
});

test('a message of millions of tiny values is dropped without being parsed', async () => {
  const { driver, agent } = await driving(await startAmux());
  const { prompt, response } = await startTurn(driver, agent);
  agent.socket.write(`{"jsonrpc":"2.0","result":[${'{},'.repeat(1_500_000)}0],"id":${prompt.id}}\n`);
  expect((await response).error.message).toContain('more than 2000000 values');
});
