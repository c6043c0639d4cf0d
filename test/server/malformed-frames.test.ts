import { expect, test } from 'vitest';
import { joined, startAmux, startTurn } from '../support/server.js';

const call = (rest) => `{"jsonrpc":"2.0","id":"bad",${rest}}`;

// Each frame, with the id and the code of its error.
const FRAMES = [
  ['hello', null, -32700],
  ['{"jsonrpc":"2.0","id":"bad","method":', null, -32700],
  [`${call('"method":"session/list"')} trailing`, null, -32700],
  [Buffer.from([0x7b, 0xff, 0xfe, 0x7d]), null, -32700],
  ['null', null, -32600],
  ['"session/prompt"', null, -32600],
  ['[]', null, -32600],
  ['{"jsonrpc":"2.0"}', null, -32600],
  ['{"jsonrpc":"2.0","id":{},"method":"session/list"}', null, -32600],
  ['{"jsonrpc":"2.0","id":1e400,"method":"session/list"}', null, -32600],
  ['{"id":"bad","method":"session/list"}', 'bad', -32600],
  [call('"method":7'), 'bad', -32600],
  [call('"method":"session/prompt","params":"hello"'), 'bad', -32600],
  [call(`"method":"session/prompt","params":${'['.repeat(10_000)}${']'.repeat(10_000)}`), 'bad', -32600],
  [call('"error":"no"'), null, -32600],
  [call('"method":"session/prompt"'), 'bad', -32602],
  [call('"method":"session/prompt","params":[]'), 'bad', -32602],
  [call('"method":"session/prompt","params":{"prompt":"hello"}'), 'bad', -32602],
  [call('"method":"session/prompt","params":{"prompt":[null]}'), 'bad', -32602],
  [call('"method":"session/load","params":{"sessionId":7}'), 'bad', -32602],
  [call('"method":"amux/queue_prompt","params":{"text":" "}'), 'bad', -32602],
];

const REASONS = { [-32700]: 'parse_error', [-32600]: 'invalid_request', [-32602]: 'invalid_params' };

test.each(['admin', 'driver2'])(
  'malformed frames from the %s each get one error, and disturb no turn',
  async (name) => {
    const amux = await startAmux();
    const [sender, driver] = [await joined(amux, name), await joined(amux, 'driver')];
    const agent = await amux.agents.next();
    const { prompt, response } = await startTurn(driver, agent);
    await Promise.all([sender.sync(), driver.sync()]);
    const [toSender, toDriver, toAgent] = [sender, driver, agent].map(({ messages }) => messages.length);

    for (const frame of ['', ' \r\n', ...FRAMES.map(([each]) => each)]) sender.socket.send(frame);
    await sender.sync();
    expect(sender.messages.slice(toSender, -1)).toMatchObject(
      FRAMES.map(([, id, code]) => ({ id, error: { code, data: { reason: REASONS[code] } } })),
    );
    await Promise.all([driver.sync(), agent.sync()]);
    // Each has had the reply to its own barrier, and nothing else.
    expect([driver.messages.length - toDriver, agent.messages.length - toAgent]).toEqual([1, 1]);

    agent.endTurn(prompt);
    expect((await response).result).toEqual({ stopReason: 'end_turn' });
  },
);

test('a frame that breaks the WebSocket protocol ends that connection alone', async () => {
  const amux = await startAmux();
  const driver = await joined(amux, 'driver');
  const [badText, unmasked] = [await amux.connect('observer'), await amux.connect('approver')];
  badText.socket.send(Buffer.from([0xff]), { binary: false });
  unmasked.socket.send('{}', { mask: false });
  expect([(await badText.closed).code, (await unmasked.closed).code]).toEqual([1007, 1002]);

  const agent = await amux.agents.next();
  const { prompt, response } = await startTurn(driver, agent);
  agent.endTurn(prompt);
  expect((await response).result).toEqual({ stopReason: 'end_turn' });
});
