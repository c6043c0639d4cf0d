// A model that gives the task's replies in order, a token at a time, in Anthropic's API or OpenAI's.
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { json } from 'node:stream/consumers';
import { setTimeout as sleep } from 'node:timers/promises';
import * as anthropic from '../../test/interop/harness/model/anthropic.mjs';
import * as openai from '../../test/interop/harness/model/openai-chat.mjs';

// Long enough for an agent to handle each delta alone, as it does at a real model's pace.
const DELTA_MS = 10;
const TOKEN = / ?[A-Za-z]{1,8}| ?\d{1,3}| ?[^\sA-Za-z\d]{1,2}|\s+/gu;

const CLAUDE_TOOLS = {
  read: (path, cwd) => ['Read', { file_path: join(cwd, path) }],
  shell: (command) => ['Bash', { command, description: `Run ${command.split(' ')[0]}` }],
  edit: ({ path, from, to }, cwd) => ['Edit', { file_path: join(cwd, path), old_string: from, new_string: to }],
  write: ({ path, content }, cwd) => ['Write', { file_path: join(cwd, path), content }],
};
const HERMES_TOOLS = {
  read: (path) => ['read_file', { path }],
  shell: (command) => ['terminal', { command }],
  edit: ({ path, from, to }) => ['patch', { mode: 'replace', path, old_string: from, new_string: to }],
  write: ({ path, content }) => ['write_file', { path, content }],
};

/** Takes each reply out of `replies` as it gives it. */
export async function startModel(replies, cwd) {
  const server = createServer(async (request, response) => {
    const [path] = request.url.split('?');
    const isAnthropic = path.endsWith('/messages');
    if (!isAnthropic && !path.endsWith('/chat/completions')) return response.writeHead(404).end('{}');
    const body = await json(request);
    // Agents offer no tools on side calls, such as for a title.
    const reply = (body.tools?.length > 0 && replies.shift()) || { text: 'Fix duration parsing' };
    if (!body.stream) {
      const whole = (isAnthropic ? anthropic : openai).whole(reply.text, body);
      return response.writeHead(200, { 'content-type': 'application/json' }).end(JSON.stringify(whole));
    }
    response.writeHead(200, { 'content-type': 'text/event-stream' });
    const usage = [body, reply].map((value) => Math.ceil(JSON.stringify(value).length / 4));
    for (const event of (isAnthropic ? anthropicEvents : openaiEvents)(reply, body, usage, cwd)) {
      response.write(`${event.type ? `event: ${event.type}\n` : ''}data: ${JSON.stringify(event)}\n\n`);
      await sleep(DELTA_MS);
    }
    response.end(isAnthropic ? '' : 'data: [DONE]\n\n');
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  return { url: `http://127.0.0.1:${server.address().port}`, close: () => server.close().closeAllConnections() };
}

function* anthropicEvents(reply, request, [input_tokens, output_tokens], cwd) {
  const call = callIn(reply, CLAUDE_TOOLS, cwd);
  const thinking = tokensOf(reply.thought).map((thinking) => ({ type: 'thinking_delta', thinking }));
  const blocks = [
    reply.thought && [{ type: 'thinking', thinking: '' }, ...thinking, { type: 'signature_delta', signature: 'c2ln' }],
    reply.text && [{ type: 'text', text: '' }, ...tokensOf(reply.text).map((text) => ({ type: 'text_delta', text }))],
    call && [
      { type: 'tool_use', id: idOf('toolu'), name: call.name, input: {} },
      ...tokensOf(call.input).map((partial_json) => ({ type: 'input_json_delta', partial_json })),
    ],
  ];
  const message = { ...anthropic.whole('', request), id: idOf('msg'), content: [], stop_reason: null };
  yield { type: 'message_start', message: { ...message, usage: { input_tokens, output_tokens: 1 } } };
  for (const [index, [content_block, ...deltas]] of blocks.filter(Boolean).entries()) {
    yield { type: 'content_block_start', index, content_block };
    for (const delta of deltas) yield { type: 'content_block_delta', index, delta };
    yield { type: 'content_block_stop', index };
  }
  yield { type: 'message_delta', delta: { stop_reason: call ? 'tool_use' : 'end_turn' }, usage: { output_tokens } };
  yield { type: 'message_stop' };
}

function* openaiEvents(reply, { model }, [prompt_tokens, completion_tokens], cwd) {
  const call = callIn(reply, HERMES_TOOLS, cwd);
  const head = { id: idOf('chat'), object: 'chat.completion.chunk', created: 1, model };
  const event = (delta, finish_reason = null) => ({ ...head, choices: [{ index: 0, delta, finish_reason }] });
  for (const reasoning_content of tokensOf(reply.thought)) yield event({ reasoning_content });
  for (const content of tokensOf(reply.text)) yield event({ content });
  if (call) {
    yield event({ tool_calls: [{ index: 0, id: idOf('call'), type: 'function', function: { name: call.name } }] });
    for (const part of tokensOf(call.input)) yield event({ tool_calls: [{ index: 0, function: { arguments: part } }] });
  }
  const usage = { prompt_tokens, completion_tokens, total_tokens: prompt_tokens + completion_tokens };
  yield { ...event({}, call ? 'tool_calls' : 'stop'), usage };
}

function callIn(reply, tools, cwd) {
  const verb = Object.keys(tools).find((key) => key in reply);
  const [name, input] = tools[verb]?.(reply[verb], cwd) ?? [];
  return name && { name, input: JSON.stringify(input) };
}

function tokensOf(text = '') {
  return text.match(TOKEN) ?? [];
}

function idOf(prefix) {
  return `${prefix}_${randomBytes(12).toString('hex')}`;
}
