// One entry of the conversation.
import type { JSX } from 'preact';
import { useLayoutEffect, useMemo, useRef, useState } from 'preact/hooks';
import type { Entry, Prompt, Speech } from '../model/entries.js';
import { prose } from '../text/hidden.js';
import { renderMarkdown } from '../text/markdown.js';
import { Icon } from './icon.js';
import { Person } from './person.js';
import { ToolEntry } from './tool-entry.js';

const PREVIEW_CHARACTERS = 2000;
const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: 'short' });
const CALENDAR = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short' });

/** `opensReply` marks the first thing that the agent does after someone else has spoken. */
export function EntryView({ entry, opensReply }: { entry: Entry; opensReply: boolean }): JSX.Element {
  return useMemo(
    () => (
      <div class={`entry is-${entry.type}`}>
        {opensReply && (
          <span class="person byline">
            <span class="avatar agent">
              <Icon name="logo" />
            </span>
            <span class="name">Agent</span>
          </span>
        )}
        {bodyOf(entry)}
      </div>
    ),
    [entry, entry.revision, opensReply],
  );
}

function bodyOf(entry: Entry): JSX.Element {
  switch (entry.type) {
    case 'prompt':
      return <PromptView prompt={entry} />;
    case 'message':
      return <Markdown text={entry.text} />;
    case 'thought':
      return <Thought thought={entry} />;
    case 'tool':
      return <ToolEntry tool={entry} />;
    case 'notice':
      return (
        <p class={`notice ${entry.isProblem ? 'problem' : ''}`}>
          <Clipped text={entry.text} />
        </p>
      );
  }
}

function PromptView({ prompt: { author, at, text, isSteer } }: { prompt: Prompt }): JSX.Element {
  const time = at ? new Date(at) : undefined;
  const format = time?.toDateString() === new Date().toDateString() ? CLOCK : CALENDAR;
  return (
    <>
      <div class="byline">
        {author ? <Person actor={author} note={isSteer ? 'steered' : undefined} /> : <span class="name">User</span>}
        {time && <time dateTime={at}>{format.format(time)}</time>}
      </div>
      <p class="prompt">
        <Clipped text={text} />
      </p>
    </>
  );
}

function Thought({ thought: { text, continues } }: { thought: Speech }): JSX.Element {
  const [isOpen, setOpen] = useState(false);
  return (
    <details class="thought" onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
      <summary>
        <Icon name="chevron" />
        {continues ? 'More thoughts' : 'Thoughts'}
      </summary>
      {isOpen && <Markdown text={text} />}
    </details>
  );
}

function Markdown({ text }: { text: string }): JSX.Element {
  const ref = useRef<HTMLDivElement>(null);
  useLayoutEffect(() => ref.current?.replaceChildren(renderMarkdown(text)), [text]);
  return <div class="markdown" ref={ref} />;
}

function Clipped({ text }: { text: string }): JSX.Element {
  const [isWhole, setWhole] = useState(false);
  const isCut = !isWhole && text.length > PREVIEW_CHARACTERS;
  return (
    <span dir="auto">
      {prose(isCut ? `${text.slice(0, PREVIEW_CHARACTERS)}… ` : text)}
      {isCut && (
        <button type="button" class="link" onClick={() => setWhole(true)}>
          Show all
        </button>
      )}
    </span>
  );
}
