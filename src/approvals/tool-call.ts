// What a tool call would do, read from the different shapes that agents give it.
import { isAbsolute, resolve } from 'node:path';
import shellQuote from 'shell-quote';
import { fieldsOf, type JsonObject, listOf, stringOf } from '../protocol/jsonrpc.js';

export interface ToolCallDescription {
  readonly kind: string;
  /** `shell` for anything that carries a command, and otherwise the kind. */
  readonly category: string;
  readonly name?: string;
  /** The model can write the title, so it is for showing and never for deciding. */
  readonly title: string;
  readonly command?: string;
  readonly cwd: string;
}

// A shell anywhere else could be a program that the agent has just written.
const SYSTEM_SHELL = /^(?:\/bin\/|\/usr\/bin\/|\/usr\/local\/bin\/|\/opt\/homebrew\/bin\/)?(?:sh|bash|zsh|dash)$/;
// Hermes puts a label such as `<terminal> (plugin approval rule)` where the command goes, the same for every call.
const PLACEHOLDER = /^<[^<>]*>(?: \([^()]*\))?$/;

/** `toolCall` is the request's, merged over earlier updates with the same id. */
export function describeToolCall(toolCall: JsonObject, sessionCwd: string): ToolCallDescription {
  const kind = stringOf(toolCall.kind) ?? 'other';
  const input = fieldsOf(toolCall.rawInput);
  const meta = fieldsOf(toolCall._meta);
  const given = commandOf(kind, input.command, toolCall.content);
  const command = given?.trim() && !PLACEHOLDER.test(given) ? given : undefined;
  const name =
    stringOf(toolCall.name) ??
    stringOf(meta.toolName) ??
    stringOf(fieldsOf(meta.claudeCode).toolName) ??
    (kind === 'edit' ? stringOf(input.tool) : undefined);
  const cwd = stringOf(input.cwd) || stringOf(input.workdir) || sessionCwd;
  return {
    kind,
    category: kind === 'execute' || given !== undefined ? 'shell' : kind,
    name,
    title: stringOf(toolCall.title) || name || kind,
    command,
    cwd: directoryOf(cwd, sessionCwd),
  };
}

function directoryOf(cwd: string, sessionCwd: string): string {
  if (isAbsolute(cwd)) return cwd;
  // `link/..` need not lead back to where it began, so such a path is left as it was written.
  const steps = cwd.split('/');
  const firstName = steps.findIndex((step) => step !== '.' && step !== '..');
  return firstName !== -1 && steps.includes('..', firstName) ? `${sessionCwd}/${cwd}` : resolve(sessionCwd, cwd);
}

function commandOf(kind: string, command: unknown, content: unknown): string | undefined {
  const argv = isArgv(command) ? command : undefined;
  const script = argv && scriptOf(argv);
  if (kind === 'execute') return script ?? (argv ? shellQuote.quote(argv) : stringOf(command));
  // The model writes rawInput, and could add a harmless command to an edit.
  return listOf(content).some((item) => fieldsOf(item).type === 'diff') ? undefined : script;
}

function isArgv(value: unknown): value is string[] {
  return Array.isArray(value) && value.length > 0 && value.every((word) => typeof word === 'string');
}

function scriptOf([shell = '', flag, script, ...rest]: string[]): string | undefined {
  return SYSTEM_SHELL.test(shell) && (flag === '-c' || flag === '-lc') && rest.length === 0 ? script : undefined;
}
