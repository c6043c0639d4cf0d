// A prompt that has not been sent, and the ACP blocks that it becomes.
import { fieldsOf, stringOf } from '../../protocol/jsonrpc.js';

export interface ImageBlock {
  readonly type: 'image';
  readonly mimeType: string;
  readonly data: string;
}

export interface Draft {
  readonly text: string;
  /** ACP blocks: images, and a link for each file that was picked with `@`. And whatever is `Carried`. */
  readonly attachments: readonly unknown[];
}

/** A block that came back from the queue and that the text does not name, such as a file that an editor embedded. */
export interface Carried {
  readonly type: 'carried';
  readonly block: unknown;
}

export function isCarried(attachment: unknown): attachment is Carried {
  return fieldsOf(attachment).type === 'carried';
}

/** A queued prompt as a draft that sends all of it again. */
export function draftOf({ text, attachments }: Draft): Draft {
  const isKept = (block: unknown): boolean => isImage(block) || isPicked(block, text);
  return { text, attachments: attachments.map((block) => (isKept(block) ? block : { type: 'carried', block })) };
}

function isPicked(block: unknown, text: string): boolean {
  const { type, name } = fieldsOf(block);
  return type === 'resource_link' && typeof name === 'string' && mentions(text, name);
}

export function isImage(block: unknown): block is ImageBlock {
  return fieldsOf(block).type === 'image';
}

export function linkTo(cwd: string, path: string): object {
  return { type: 'resource_link', uri: `file://${encodePath(cwd).replace(/\/$/, '')}/${encodePath(path)}`, name: path };
}

function encodePath(path: string): string {
  return path.split('/').map(encodeURIComponent).join('/');
}

/** A link goes only while the text still names its file, so deleting the name takes the file back. */
export function attachmentsToSend({ text, attachments }: Draft): unknown[] {
  const named = new Set<string>();
  return attachments.filter((block) => {
    if (isImage(block) || isCarried(block)) return true;
    const name = stringOf(fieldsOf(block).name);
    if (name === undefined || named.has(name)) return false;
    named.add(name);
    return mentions(text, name);
  });
}

export function blocksOf(draft: Draft): unknown[] {
  const { text } = draft;
  return [
    ...(text.trim() === '' ? [] : [{ type: 'text', text }]),
    ...attachmentsToSend(draft).map((each) => (isCarried(each) ? each.block : each)),
  ];
}

/** `@a.ts` is in "see @a.ts." but not in "see @a.tsx" or "see @a.ts.map". */
export function mentions(text: string, name: string): boolean {
  const followers = text.split(`@${name}`).slice(1);
  return followers.some((after) => !/^\.?[\p{L}\p{N}_/-]/u.test(after));
}

export function joinDrafts(first: Draft, second: Draft): Draft {
  const text = [first.text, second.text].filter((part) => part.trim() !== '').join('\n\n');
  return { text, attachments: [...first.attachments, ...second.attachments] };
}

/** An agent can take seconds to start, and whatever was written meanwhile is the next prompt. */
export function withoutSent(draft: Draft, sent: Draft): Draft {
  const isKept = draft.text.startsWith(sent.text);
  const text = isKept ? draft.text.slice(sent.text.length).replace(/^\n+|^ (?! )/, '') : draft.text;
  const unsent = draft.attachments.filter(
    (block) => !(isImage(block) || isCarried(block)) || !sent.attachments.includes(block),
  );
  return { text, attachments: attachmentsToSend({ text, attachments: unsent }) };
}
