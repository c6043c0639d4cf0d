// The Anthropic Messages API, which claude-agent-acp speaks.
import { asList, newId, TOOL_RESULT, textOf } from './wire.mjs';

export const history = ({ messages }) =>
  messages
    .filter(({ role }) => role === 'user')
    .flatMap(({ content }) => asList(content))
    .map((part) => (part.type === 'tool_result' ? TOOL_RESULT : textOf(part)));

export const tools = (request) =>
  asList(request.tools).map((tool) => ({ name: tool.name, parameters: tool.input_schema }));

export const whole = (text, { model }) => ({
  id: newId('msg'),
  type: 'message',
  role: 'assistant',
  model,
  content: [{ type: 'text', text }],
  stop_reason: 'end_turn',
  usage: { input_tokens: 10, output_tokens: 5 },
});

export function* events({ chunks, call }, request) {
  yield { type: 'message_start', message: { ...whole('', request), content: [], stop_reason: null } };
  const deltas = chunks.map((text) => ({ type: 'text_delta', text }));
  yield* block(0, { type: 'text', text: '' }, deltas);
  if (call) {
    const input = { type: 'input_json_delta', partial_json: JSON.stringify(call.args) };
    yield* block(1, { type: 'tool_use', id: call.id, name: call.name, input: {} }, [input]);
  }
  yield { type: 'message_delta', delta: { stop_reason: call ? 'tool_use' : 'end_turn' }, usage: { output_tokens: 5 } };
  yield { type: 'message_stop' };
}

function* block(index, start, deltas) {
  yield { type: 'content_block_start', index, content_block: start };
  for (const delta of deltas) yield { type: 'content_block_delta', index, delta };
  yield { type: 'content_block_stop', index };
}
