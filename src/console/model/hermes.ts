// Where Hermes puts in prose, or in a second call, what other agents put in a call's fields.
import { fieldsOf, type JsonObject, stringOf } from '../../protocol/jsonrpc.js';

export interface CommandResult {
  readonly output: string;
  readonly exitCode: number;
}

/** The whole command, which is the call's text until the result replaces it. The title has only its start. */
export function announcedCommand({ sessionUpdate, title }: JsonObject, text: string): string | undefined {
  const isAnnouncement = sessionUpdate === 'tool_call' && commandInTitle(stringOf(title) ?? '') !== undefined;
  return isAnnouncement && text.startsWith('$ ') ? text.slice(2) : undefined;
}

export function commandInTitle(title: string): string | undefined {
  return /^terminal: (.*)$/s.exec(title)?.[1];
}

/** A command's result comes as a Markdown list, though the output in it is not Markdown. */
export function commandResultIn(text: string): CommandResult | undefined {
  const [, output, code, notes = ''] =
    /^terminal result\n(?:- \*\*output:\*\* (.*)\n)?- \*\*exit_code:\*\* (-?\d+)(\n.*)?$/s.exec(text) ?? [];
  if (code === undefined) return undefined;
  const plainNotes = notes.replace(/^- \*\*(\w+):\*\*/gm, '$1:');
  return {
    output: output === undefined ? plainNotes.slice(1) : output + (plainNotes && `\n${plainNotes}`),
    exitCode: Number(code),
  };
}

/** Hermes asks under an id that is not the call's, and that each new process counts from 1 again. */
export function asksUnderOwnId(toolCall: unknown): boolean {
  return /^(?:perm-check|edit-approval)-\d+$/.test(stringOf(fieldsOf(toolCall).toolCallId) ?? '');
}

/** Whether a request's diff is of the whole file, and not a patch's text or only the words that are replaced. */
export function asksWithWholeFile({ rawInput }: JsonObject, oldText: string | undefined): boolean {
  const { tool, arguments: given } = fieldsOf(rawInput);
  const { mode = 'replace', old_string: replaced } = fieldsOf(given);
  return tool === 'write_file' || (tool === 'patch' && mode === 'replace' && oldText !== replaced);
}

/** Whether an edit's result only says that it was made, and to which file. */
export function isEditReceipt(text: string): boolean {
  return /^✅ (?:patch|write_file) completed for `[^`\n]+`(?:\nFiles: `[^`\n]+`)?$/.test(text);
}
