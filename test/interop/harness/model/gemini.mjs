// The Gemini API, which gemini-cli speaks.
import { asList, TOOL_RESULT, textOf } from './wire.mjs';

export const history = ({ contents }) =>
  contents
    .filter(({ role }) => role === 'user')
    .flatMap(({ parts }) => parts)
    .map((part) => (part.functionResponse ? TOOL_RESULT : textOf(part)));

export const tools = (request) =>
  asList(request.tools)
    .flatMap(({ functionDeclarations }) => asList(functionDeclarations))
    .map((tool) => ({ name: tool.name, parameters: tool.parametersJsonSchema }));

export const whole = (text) => frame({ text }, 'STOP');

export function* events({ chunks, call }) {
  for (const text of chunks) yield frame({ text });
  yield frame(call ? { functionCall: { name: call.name, args: call.args } } : { text: '' }, 'STOP');
}

const frame = (part, finishReason) => ({
  candidates: [{ index: 0, content: { role: 'model', parts: [part] }, finishReason }],
  usageMetadata: { promptTokenCount: 10, candidatesTokenCount: 5, totalTokenCount: 15 },
});
