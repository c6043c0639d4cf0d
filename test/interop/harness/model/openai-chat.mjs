// The OpenAI Chat Completions API, which Hermes speaks.
import { asList, newId, TOOL_RESULT, textOf } from './wire.mjs';

const usage = { prompt_tokens: 10, completion_tokens: 5, total_tokens: 15 };

export const history = ({ messages }) =>
  messages.flatMap(({ role, content }) => {
    if (role === 'tool') return [TOOL_RESULT];
    return role === 'user' ? asList(content).map(textOf) : [];
  });

export const tools = (request) => asList(request.tools).map((tool) => tool.function);

export const whole = (content, { model }) => ({
  id: newId('chat'),
  object: 'chat.completion',
  created: 1,
  model,
  choices: [{ index: 0, message: { role: 'assistant', content }, finish_reason: 'stop' }],
  usage,
});

export function* events({ chunks, call }, { model }) {
  const head = { id: newId('chat'), object: 'chat.completion.chunk', created: 1, model };
  const frame = (delta, reason = null) => ({ ...head, choices: [{ index: 0, delta, finish_reason: reason }] });
  for (const content of chunks) yield frame({ role: 'assistant', content });
  if (call) {
    const invocation = { name: call.name, arguments: JSON.stringify(call.args) };
    yield frame({ tool_calls: [{ index: 0, id: call.id, type: 'function', function: invocation }] });
  }
  yield { ...frame({}, call ? 'tool_calls' : 'stop'), usage };
  yield '[DONE]';
}
