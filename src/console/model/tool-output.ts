// What a tool call printed, from the several places where agents put it.
import { fieldsOf, stringOf } from '../../protocol/jsonrpc.js';
import { screenOf } from '../text/terminal.js';
import { isEditReceipt } from './hermes.js';
import type { ToolCall } from './tool-call.js';

const MOST_STREAMED = 500_000;
const DROPPED = '[Earlier output is no longer kept]\n';
const SAMPLE = 200;

/** Adds the output in an update's `_meta` to what came before. Both of its names carry a further piece. */
export function streamedAfter(known: string, meta: unknown): string {
  const { terminal_output: output, terminal_output_delta: delta } = fieldsOf(meta);
  const whole = known + (stringOf(fieldsOf(delta ?? output).data) ?? '');
  // Well below the limit, so that not every piece makes a new copy.
  return whole.length > MOST_STREAMED ? DROPPED + whole.slice(-MOST_STREAMED * 0.8) : whole;
}

/** How the command ended, if it ended badly. */
export function failureAfter(known: string, meta: unknown): string {
  const { exit_code: code, signal } = fieldsOf(fieldsOf(meta).terminal_exit);
  if (typeof signal === 'string' && signal) return `Killed by ${signal.slice(0, 16)}`;
  return typeof code === 'number' ? failureOf(code) : known;
}

export function failureOf(code: number): string {
  return code === 0 ? '' : `Exit ${code}`;
}

/** Output that was streamed, and then sent again as content, whole or shortened, is shown once. */
export function outputOf({ title, command, text, streamed, rawOutput, changes, images, plan }: ToolCall): string {
  const live = screenOf(streamed).trimEnd();
  const hasOther = live || plan || changes.length > 0 || images.length > 0;
  const isSaid = text !== '' && (text === plan || (!hasOther && text === (command ? `$ ${command}` : title)));
  const said =
    isSaid || (changes.length > 0 && isEditReceipt(text))
      ? ''
      : screenOf(unfenced(text || (hasOther ? '' : rawOutput))).trimEnd();
  if (!live || !said) return live || said;
  const samples = [live.slice(0, SAMPLE), live.slice(-SAMPLE)];
  const isRepeat = live.includes(said) || samples.some((sample) => said.includes(sample.trim()));
  if (!isRepeat) return `${said}\n${live}`;
  return said.length > live.length ? said : live;
}

/** Whether a result is a report with bold labels, as Hermes writes them. A file's or a command's text never is. */
export function isReport({ kind }: ToolCall, output: string): boolean {
  return ['other', 'fetch', 'think'].includes(kind) && /^(?:- )?\*\*[^*\n]{1,80}\*\*/m.test(output);
}

function unfenced(text: string): string {
  const [, fence, inside] = /^(`{3,10})\w*\n(.*)\n\1$/s.exec(text.trimEnd()) ?? [];
  return inside === undefined || inside.includes(`\n${fence}`) ? text : inside;
}
