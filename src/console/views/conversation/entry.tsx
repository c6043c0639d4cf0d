// One entry of the conversation.

import type { JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { Conversation } from '../../model/conversation.js';
import { wholeCodeBlock } from '../../model/copied-code.js';
import type { Entry, Prompt, Speech } from '../../model/entries.js';
import { Icon } from '../common/icon.js';
import { Person } from '../common/person.js';
import { Clipped } from '../content/clipped.js';
import { Markdown } from '../content/markdown.js';
import { Picture, Pictures } from '../content/picture.js';
import { QuestionEntry } from './question-entry.js';
import { ToolEntry } from './tool-entry.js';

const CLOCK = new Intl.DateTimeFormat(undefined, { timeStyle: 'short' });
const CALENDAR = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short' });

interface Props {
  conversation: Conversation;
  entry: Entry;
  /** Marks the first thing that the agent does after someone else has spoken. */
  opensReply: boolean;
  /** Whether the card below shows it, so that it would be there twice. */
  isOnCard: boolean;
  today: string;
}

export function EntryView({ conversation, entry, opensReply, isOnCard, today }: Props): JSX.Element {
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
        {!isOnCard && bodyOf(entry, conversation, today)}
      </div>
    ),
    [entry, entry.revision, opensReply, isOnCard, today],
  );
}

function bodyOf(entry: Entry, conversation: Conversation, today: string): JSX.Element {
  switch (entry.type) {
    case 'prompt':
      return <PromptView prompt={entry} today={today} />;
    case 'message':
      return <Markdown text={entry.text} codeAt={(index) => wholeCodeBlock(conversation, entry, index)} />;
    case 'image':
      return <Picture source={entry.source} />;
    case 'thought':
      return <Thought thought={entry} codeAt={(index) => wholeCodeBlock(conversation, entry, index)} />;
    case 'tool':
      return <ToolEntry tool={entry} />;
    case 'question':
      return <QuestionEntry asked={entry} />;
    case 'notice':
      return (
        <p class={`notice ${entry.isProblem ? 'problem' : ''}`}>
          <Clipped text={entry.text} />
        </p>
      );
  }
}

function PromptView({ prompt, today }: { prompt: Prompt; today: string }): JSX.Element {
  const { author, at, text, images, isSteer } = prompt;
  const time = at ? new Date(at) : undefined;
  const format = time?.toDateString() === today ? CLOCK : CALENDAR;
  return (
    <>
      <div class="byline">
        {author ? <Person actor={author} note={isSteer ? 'steered' : undefined} /> : <span class="name">User</span>}
        {time && <time dateTime={at}>{format.format(time)}</time>}
      </div>
      {text && (
        <p class="prompt">
          <Clipped text={text} />
        </p>
      )}
      <Pictures sources={images} />
    </>
  );
}

function Thought({
  thought: { text, continues },
  codeAt,
}: {
  thought: Speech;
  codeAt(index: number): string;
}): JSX.Element {
  const [isOpen, setOpen] = useState(false);
  return (
    <details class="thought" onToggle={({ currentTarget }) => setOpen(currentTarget.open)}>
      <summary>
        <Icon name="chevron" />
        {continues ? 'More thoughts' : 'Thoughts'}
      </summary>
      {isOpen && <Markdown text={text} codeAt={codeAt} />}
    </details>
  );
}
