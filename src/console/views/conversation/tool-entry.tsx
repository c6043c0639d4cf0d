// A tool call in the conversation: its status, who allowed it, and what it changed or printed.

import type { JSX } from 'preact';
import { useContext, useState } from 'preact/hooks';
import type { Tool } from '../../model/entries.js';
import { isReport, outputOf } from '../../model/tool-output.js';
import { statusOf } from '../../model/tool-status.js';
import { count } from '../../model/wording.js';
import { shortTitle } from '../../text/paths.js';
import { Icon, iconOfKind } from '../common/icon.js';
import { IdButton } from '../common/id-button.js';
import { Diff } from '../content/diff.js';
import { Directory } from '../content/directory.js';
import { Literal, Printed, Words } from '../content/literal.js';
import { Pictures } from '../content/picture.js';
import { Proposal } from '../content/proposal.js';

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
  const directory = useContext(Directory);
  const isCommand = call.kind === 'execute' || call.command !== '';
  const title = shortTitle(call.title || call.command || call.kind, isCommand ? undefined : directory);
  const [heading = ''] = title.slice(0, LONGEST_TITLE).split('\n');
  const subject = call.command || title;
  const rest = heading.includes(subject) ? '' : subject;
  const Title = isCommand ? Literal : Words;
  const hasBody = Boolean(output || rest || call.plan || call.changes.length > 0 || call.images.length > 0);
  const isQuiet = QUIET_KINDS.includes(call.kind) && call.images.length === 0 && !call.plan;
  // While it waits, the card has the details.
  const isOpen = hasBody && (choice ?? (decision?.verdict !== 'waiting' && !isQuiet));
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
          <Title text={heading === title ? title : `${heading}…`} />
        </span>
        <span class="tool-status">{word}</span>
        {hasBody && <Icon name="chevron" />}
      </button>
      {isOpen && rest && <Excerpt text={rest} As={Title} />}
      {isOpen && call.plan && <Proposal plan={call.plan} />}
      {isOpen && changes.map((change) => <Diff change={change} directory={directory} previewLines={PREVIEW_LINES} />)}
      {isOpen && changes.length < call.changes.length && (
        <button type="button" class="more" onClick={() => setShowsEveryFile(true)}>
          Show all {count(call.changes.length, 'file')}
        </button>
      )}
      {isOpen && output && (
        <Excerpt text={output} As={isReport(call, output) ? undefined : Printed} showsEnd={call.streamed !== ''} />
      )}
      {isOpen && <Pictures sources={call.images} />}
      {decision && decision.verdict !== 'waiting' && (
        <p class={`decision ${decision.verdict}`}>
          <Icon name={decision.verdict === 'allowed' ? 'check' : 'cross'} />
          <IdButton identity={decision.identity}>
            <Words text={decision.text} />
          </IdButton>
        </p>
      )}
    </div>
  );
}

/** A long text is cut to its start, or to its end while that is where the news is. Without `As` it is Markdown. */
function Excerpt({ text, As, showsEnd }: { text: string; As?: typeof Literal; showsEnd?: boolean }): JSX.Element {
  const [isWhole, setWhole] = useState(false);
  const lines = showsEnd
    ? text.slice(-PREVIEW_CHARACTERS).split('\n').slice(-PREVIEW_LINES)
    : text.slice(0, PREVIEW_CHARACTERS).split('\n', PREVIEW_LINES);
  const shown = isWhole ? text : lines.join('\n');
  const more = shown !== text && (
    <button type="button" class="more" onClick={() => setWhole(true)}>
      {showsEnd ? 'Show earlier output' : 'Show all output'}
    </button>
  );
  return (
    <>
      {showsEnd && more}
      {As ? (
        <pre class="output">
          <As text={shown} />
        </pre>
      ) : (
        <Proposal plan={shown} />
      )}
      {!showsEnd && more}
    </>
  );
}
