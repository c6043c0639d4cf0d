// An ACP agent whose every turn has five tool calls and an answer of 500 one-word chunks, which ends with the prompt.
// The words are those of this project's manual, and the tools' output is its source, so that both compress as real ones do.
import { readdirSync, readFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { createInterface } from 'node:readline';

const SESSION_ID = '3f0e7d52-9b1c-4a6e-8d27-5c41b0a9e6f3';
const [CHUNKS, CALLS, OUTPUT_CHARACTERS] = [500, 5, 2000];

const textIn = (folder, ending) =>
  readdirSync(join(import.meta.dirname, folder), { recursive: true })
    .filter((name) => name.endsWith(ending))
    .map((name) => readFileSync(join(import.meta.dirname, folder, name), 'utf8'))
    .join('\n');
const words = textIn('../../docs', '.md').match(/[A-Za-z]+[.,]?/g);
const source = textIn('../../src', '.ts');
const line = (message) => `${JSON.stringify({ jsonrpc: '2.0', ...message })}\n`;
const update = (fields) => line({ method: 'session/update', params: { sessionId: SESSION_ID, update: fields } });
const chunk = (text) => update({ sessionUpdate: 'agent_message_chunk', content: { type: 'text', text } });
let [turns, calls] = [0, 0];

for await (const text of createInterface({ input: process.stdin })) {
  const { id, method, params } = JSON.parse(text);
  if (id === undefined) continue;
  const updates = method === 'session/prompt' ? turn(params.prompt[0].text) : '';
  const agentCapabilities = { loadSession: true };
  const result = { protocolVersion: 1, agentCapabilities, sessionId: SESSION_ID, stopReason: 'end_turn' };
  const bytes = Buffer.from(updates + line({ id, result }));
  for (let done = 0; done < bytes.length; ) done += writeSync(1, bytes, done);
}

function turn(prompt) {
  const first = turns++ * CHUNKS;
  const said = Array.from({ length: CHUNKS - 1 }, (_, index) => `${words[(first + index) % words.length]} `);
  return [...Array.from({ length: CALLS }, call), ...said.map(chunk), chunk(`(${prompt})`)].join('');
}

function call() {
  const toolCallId = `call-${++calls}`;
  const start = (calls * OUTPUT_CHARACTERS) % (source.length - OUTPUT_CHARACTERS);
  const content = [
    { type: 'content', content: { type: 'text', text: source.slice(start, start + OUTPUT_CHARACTERS) } },
  ];
  return (
    update({ sessionUpdate: 'tool_call', toolCallId, kind: 'read', title: `Read part ${calls}`, status: 'pending' }) +
    update({ sessionUpdate: 'tool_call_update', toolCallId, status: 'completed', content })
  );
}
