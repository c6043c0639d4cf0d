// Decides the model's reply from the newest directive in the user's text:
//   <<shell CMD>>  <<read PATH>>  <<write PATH>>  <<slow>> (10 s of text)  <<say>> (three chunks)
// Once a tool result follows the directive, the reply is plain text and the turn ends.
import { TOOLS } from './tools.mjs';
import { newId, TOOL_RESULT } from './wire.mjs';

const DIRECTIVE = /<<(shell|read|write|slow|say) ?(.*?)>>/g;

/** `history` holds user texts and TOOL_RESULT markers, oldest first. `tools` holds `{ name, parameters }`. */
export function decideReply(history, tools) {
  // Agents offer no tools on side calls, such as titles and summaries.
  if (tools.length === 0) return { chunks: ['Mock title'] };

  const { verb, argument, answered } = newestDirective(history);
  if (verb === 'slow') return { chunks: Array.from({ length: 40 }, (_, i) => `tick${i} `), delayMs: 250 };
  if (!TOOLS[verb]) return { chunks: ['Hello ', 'from ', 'the mock.'] };
  if (answered) return { chunks: ['Tool ', 'finished.'] };

  const tool = tools.find(({ name }) => Object.hasOwn(TOOLS[verb], name));
  if (!tool) return { chunks: [`The mock knows no ${verb} tool among ${tools.map(({ name }) => name).join(', ')}.`] };
  const args = TOOLS[verb][tool.name](argument, tool.parameters);
  return { chunks: ['Using a tool. '], call: { id: newId('call'), name: tool.name, args } };
}

function newestDirective(history) {
  let directive = {};
  for (const item of history) {
    if (item === TOOL_RESULT) directive.answered = true;
    else for (const [, verb, argument] of item.matchAll(DIRECTIVE)) directive = { verb, argument, answered: false };
  }
  return directive;
}
