// Takes entries newest first, and makes one of each message's chunks and of each tool call's updates.
import { isDeepStrictEqual } from 'node:util';
import { ACP } from '../../protocol/acp.js';
import type { HistoryEntry } from '../../protocol/history-page.js';
import { fieldsOf, type JsonObject, withAmuxMeta } from '../../protocol/jsonrpc.js';
import { mergeUpdates } from '../../protocol/tool-updates.js';

export interface Entry extends HistoryEntry {
  readonly seq: number;
  readonly time: number;
  /** Of the frame that it came in. */
  readonly size: number;
}

interface Slot {
  entry: Entry;
  /** The texts of the later chunks that it stands for, newest first. */
  readonly texts: string[];
  isMoved?: boolean;
}

const CHUNKS: readonly unknown[] = ['agent_message_chunk', 'agent_thought_chunk', 'user_message_chunk'];
// An update is never moved back past these. A request lays its own copy of the call over what is known of it.
const BARRIERS = /^amux\/(?:agent_request_opened|turn_started|turn_complete|segment_started)$/;

export class Merger {
  /** Roughly the size of the result. */
  bytes = 0;
  readonly #slots: Slot[] = [];
  /** By call, its oldest update so far. */
  readonly #calls = new Map<string, Slot>();
  /** The sessions whose latest commands have been added. */
  readonly #withCommands = new Set<unknown>();

  /** Oldest first. Each has the stamp of its first frame. */
  get entries(): HistoryEntry[] {
    return this.#slots
      .filter(({ isMoved }) => !isMoved)
      .reverse()
      .map(({ entry, texts }) => stamped(texts.length > 0 ? withText(entry, texts.toReversed().join('')) : entry));
  }

  /** Whether the entry is the chunk before the last one added. */
  continuesMessage(entry: Entry): boolean {
    const last = this.#slots.at(-1)?.entry;
    if (!last || textOf(entry) === undefined || textOf(last) === undefined) return false;
    return isSameButFor('update', entry.params, last.params) && isSameUpdate(updateOf(entry), updateOf(last));
  }

  /** Whether it would be merged with an update that has been added. */
  continuesCall(entry: Entry): boolean {
    return this.#calls.has(callOf(entry) ?? '');
  }

  addToMessage(entry: Entry): void {
    const slot = this.#slots.at(-1) as Slot;
    slot.texts.push(textOf(slot.entry) ?? '');
    slot.entry = entry;
    this.bytes += textOf(entry)?.length ?? 0;
  }

  add(entry: Entry): void {
    if (BARRIERS.test(entry.method)) this.#calls.clear();
    if (updateOf(entry).sessionUpdate === 'available_commands_update') {
      if (this.#withCommands.has(entry.params.sessionId)) return;
      this.#withCommands.add(entry.params.sessionId);
    }
    const call = callOf(entry);
    const later = call === undefined ? undefined : this.#calls.get(call);
    const merged = later && mergedCall(entry, later.entry);
    if (later && merged) {
      later.isMoved = true;
      this.bytes -= later.entry.size;
      // Thousands of updates may pass through here, each with all of a command's output.
      later.entry = { ...later.entry, params: {} };
    }
    const slot = { entry: merged ?? entry, texts: [] };
    this.#slots.push(slot);
    this.bytes += slot.entry.size;
    if (call !== undefined) this.#calls.set(call, slot);
  }
}

/** Names the tool call that an entry is an update of. */
export function callOf(entry: HistoryEntry): string | undefined {
  const { sessionUpdate, toolCallId } = updateOf(entry);
  const isCall = sessionUpdate === 'tool_call' || sessionUpdate === 'tool_call_update';
  return isCall && typeof toolCallId === 'string' ? JSON.stringify([entry.params.sessionId, toolCallId]) : undefined;
}

export function updateOf({ method, params }: HistoryEntry): JsonObject {
  return fieldsOf(method === ACP.update ? params.update : undefined);
}

export function stamped({ method, params, seq, time }: Entry): HistoryEntry {
  return { method, params: withAmuxMeta(params, { recordedAt: new Date(time).toISOString(), replaySeq: seq }) };
}

function mergedCall(older: Entry, newer: Entry): Entry | undefined {
  const update = mergeUpdates(updateOf(older), updateOf(newer));
  if (!update) return undefined;
  // Measuring the result would serialise all of its output again for each update.
  const addedBytes = Object.entries(update).reduce(
    (sum, [key, value]) =>
      sum + (value === updateOf(newer)[key] ? 0 : (JSON.stringify(updateOf(older)[key])?.length ?? 0)),
    0,
  );
  return { ...older, params: { ...older.params, ...newer.params, update }, size: newer.size + addedBytes };
}

function textOf(entry: HistoryEntry): string | undefined {
  const { sessionUpdate, content } = updateOf(entry);
  const { type, text } = fieldsOf(content);
  return CHUNKS.includes(sessionUpdate) && type === 'text' && typeof text === 'string' ? text : undefined;
}

function withText(entry: Entry, rest: string): Entry {
  const update = updateOf(entry);
  const content = { ...fieldsOf(update.content), text: textOf(entry) + rest };
  return { ...entry, params: { ...entry.params, update: { ...update, content } } };
}

function isSameUpdate(a: JsonObject, b: JsonObject): boolean {
  return isSameButFor('content', a, b) && isSameButFor('text', fieldsOf(a.content), fieldsOf(b.content));
}

function isSameButFor(ignored: string, a: JsonObject, b: JsonObject): boolean {
  const keys = Object.keys(a);
  return (
    keys.length === Object.keys(b).length &&
    keys.every((key) => key === ignored || a[key] === b[key] || isDeepStrictEqual(a[key], b[key]))
  );
}
