// A tool call in the conversation: its status, who allowed it, and what it changed or printed.
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { Tool } from '../model/entries.js';
import type { ToolCall } from '../model/tool-call.js';
import { count } from '../model/wording.js';
import { Diff } from './diff.js';
import { Icon, iconOfKind } from './icon.js';
import { Literal } from './literal.js';

const PREVIEW_LINES = 14;
const PREVIEW_CHARACTERS = 2000;
const PREVIEW_FILES = 5;
const LONGEST_TITLE = 100;
const QUIET_KINDS = ['read', 'search', 'fetch', 'think'];

export function ToolEntry({ tool }: { tool: Tool }): JSX.Element {
  const { call, decision } = tool;
  const [choice, setChoice] = useState<boolean>();
  const [showsEveryFile, setShowsEveryFile] = useState(false);
  const output = outputOf(call);
  const title = call.title || call.command || call.kind;
  const [heading = ''] = title.slice(0, LONGEST_TITLE).split('\n');
  const subject = call.command || title;
  const rest = heading.includes(subject) ? '' : subject;
  const hasBody = Boolean(output || rest || call.changes.length > 0);
  // While it waits, the card has the details.
  const isOpen = hasBody && (choice ?? (decision?.verdict !== 'waiting' && !QUIET_KINDS.includes(call.kind)));
  const changes = showsEveryFile ? call.changes : call.changes.slice(0, PREVIEW_FILES);
  const [state, word] = statusOf(tool);
  return (
    <div class={`tool ${state}`}>
      <button
        type="button"
        class="tool-head"
        disabled={!hasBody}
        aria-expanded={isOpen}
        onClick={() => setChoice(!isOpen)}
      >
        <Icon name={iconOfKind(call.kind)} />
        <span class={`tool-title ${call.kind === 'execute' ? 'mono' : ''}`}>
          <Literal text={heading === title ? title : `${heading}…`} />
        </span>
        <span class="tool-status">{word}</span>
        {hasBody && <Icon name="chevron" />}
      </button>
      {isOpen && rest && <Output text={rest} />}
      {isOpen && changes.map((change) => <Diff change={change} previewLines={PREVIEW_LINES} />)}
      {isOpen && changes.length < call.changes.length && (
        <button type="button" class="more" onClick={() => setShowsEveryFile(true)}>
          Show all {count(call.changes.length, 'file')}
        </button>
      )}
      {isOpen && output && <Output text={output} />}
      {decision && decision.verdict !== 'waiting' && (
        <p class={`decision ${decision.verdict}`}>
          <Icon name={decision.verdict === 'allowed' ? 'check' : 'cross'} />
          <Literal text={decision.text} />
        </p>
      )}
    </div>
  );
}

function Output({ text }: { text: string }): JSX.Element {
  const [isWhole, setWhole] = useState(false);
  const shown = isWhole ? text : text.slice(0, PREVIEW_CHARACTERS).split('\n', PREVIEW_LINES).join('\n');
  return (
    <>
      <pre class="output">
        <Literal text={shown} />
      </pre>
      {shown !== text && (
        <button type="button" class="more" onClick={() => setWhole(true)}>
          Show all output
        </button>
      )}
    </>
  );
}

function statusOf({ call: { status }, decision, isOver }: Tool): [state: string, word: string] {
  if (decision?.verdict === 'waiting') return ['waiting', 'Waiting'];
  if (status === 'completed') return ['done', 'Done'];
  if (decision && decision.verdict !== 'allowed') return ['idle', 'Not allowed'];
  if (status === 'failed') return ['failed', 'Failed'];
  // Some agents ask under an id of its own, and never mention it again.
  if (decision && status === 'pending') return ['idle', 'Allowed'];
  if (isOver) return ['idle', 'No result'];
  return status === 'in_progress' ? ['running', 'Running'] : ['idle', 'Pending'];
}

/** Output is shown as it was printed, without the fence that some agents put around it or a terminal's colours. */
function outputOf({ text, rawOutput, changes }: ToolCall): string {
  const printed = (text || (changes.length > 0 ? '' : rawOutput)).trimEnd();
  const [, , fenced] = /^(`{3,10})\w*\n(.*)\n\1$/s.exec(printed) ?? [];
  // biome-ignore lint/suspicious/noControlCharactersInRegex: colour codes start with one
  return (fenced ?? printed).replace(/\x1b\[[\d;]*m|\r(?=\n)/g, '');
}
