// The entries on screen. A wallboard runs for days, so the oldest go when there are too many or they are too large.
import { type JsonObject, stringOf } from '../../protocol/jsonrpc.js';
import type { Content, Entry, Prompt, Speech, Tool } from './entries.js';
import { splitLongText } from './long-text.js';
import { isFinished, joinCalls, mergeCall, NO_CALL, sizeOfCall } from './tool-call.js';

const MOST_ENTRIES = 20_000;
const MOST_CHARACTERS = 16_000_000;
// Looking for a cut reads the whole entry, which is too much to do for every word.
const SPLIT_EVERY = 500;

export class Conversation {
  /** Asks the server for what comes before the first entry, if it has any. */
  earlierSeq: number | undefined;
  /** Whether something came before the first entry that the server no longer has. */
  isTruncated = false;
  /** Of the frame that is being applied. */
  seq = 0;
  #entries: Entry[] = [];
  #nextId = 0;
  #size = 0;
  /** The seq that each entry began with. */
  readonly #seqs = new WeakMap<Entry, number>();
  /** Beyond the limits, for a reader who has gone back that far. */
  #allowance = { entries: 0, size: 0 };
  /** Tool calls whose `tool_call` has not been seen. It may be in an earlier page. */
  readonly #unannounced = new WeakSet<Entry>();
  readonly #tools = new Map<string, Entry<Tool>>();

  get firstId(): number {
    return this.#nextId - this.#entries.length;
  }

  /** One past the last entry's id. */
  get endId(): number {
    return this.#nextId;
  }

  get holdsPrompt(): boolean {
    return this.#entries.some((entry) => entry.type === 'prompt' && entry.author);
  }

  at(id: number): Entry | undefined {
    return this.#entries[id - this.firstId];
  }

  /** The latest call with that id, if it is shown. */
  findTool(toolCallId: string): Entry<Tool> | undefined {
    const tool = this.#tools.get(toolCallId);
    return tool && this.at(tool.id) === tool ? tool : undefined;
  }

  slice(fromId: number, toId: number): Entry[] {
    return this.#entries.slice(Math.max(0, fromId - this.firstId), Math.max(0, toId - this.firstId));
  }

  clear(): void {
    this.#entries = [];
    this.#size = 0;
    this.#tools.clear();
    this.earlierSeq = undefined;
    this.isTruncated = false;
    this.endAllowance();
  }

  /** A call that both know is shown once, where this one has it. */
  prepend(earlier: Conversation): void {
    const joined = new Set<Entry>();
    for (const [id, older] of earlier.#tools) {
      const newer = this.#tools.get(id);
      if (!newer) this.#tools.set(id, older);
      if (!newer || !this.#unannounced.delete(newer)) continue;
      if (earlier.#unannounced.has(older)) this.#unannounced.add(newer);
      Object.assign(newer, { call: joinCalls(older.call, newer.call), decision: newer.decision ?? older.decision });
      this.touch(newer);
      joined.add(older);
    }
    const entries = earlier.#entries.filter((entry) => !joined.has(entry));
    for (const [index, entry] of entries.entries()) {
      Object.assign(entry, { id: this.firstId - entries.length + index });
      this.#seqs.set(entry, earlier.#seqs.get(entry) ?? 0);
      if (earlier.#unannounced.has(entry)) this.#unannounced.add(entry);
      this.#size += entry.size;
      this.#allowance.size += entry.size;
    }
    this.#allowance.entries += entries.length;
    this.#entries = [...entries, ...this.#entries];
    this.earlierSeq = earlier.earlierSeq;
    this.isTruncated = earlier.isTruncated;
  }

  /** The reader is back at the end, so the oldest entries may go again. */
  endAllowance(): void {
    this.#allowance = { entries: 0, size: 0 };
  }

  add<Kind extends Content>(content: Kind): Entry<Kind> {
    const entry = { ...content, id: this.#nextId++, revision: 0, size: 0 };
    this.#entries.push(entry);
    this.#seqs.set(entry, this.seq);
    this.touch(entry);
    return entry;
  }

  /** Puts `content` where the call was. Later updates of the call are then taken in, and not shown. */
  replaceTool<Kind extends Content>(tool: Entry<Tool>, content: Kind): Entry<Kind> {
    const entry = { ...content, id: tool.id, revision: tool.revision, size: tool.size };
    this.#entries[tool.id - this.firstId] = entry;
    this.#seqs.set(entry, this.#seqs.get(tool) ?? this.seq);
    this.touch(entry);
    return entry;
  }

  note(text: string, isProblem = false): void {
    this.add({ type: 'notice', text, isProblem });
  }

  say(type: Speech['type'], stream: string, text: string): void {
    if (!text) return;
    const last = this.#entries.at(-1);
    const isSame = last?.type === type && last.stream === stream;
    let entry = isSame ? last : this.add<Speech>({ type, stream, text: '', opening: '', continues: false });
    const whole = entry.text + text;
    const isDue = Math.floor(whole.length / SPLIT_EVERY) > Math.floor(entry.text.length / SPLIT_EVERY);
    const [first, ...rest] = isDue ? splitLongText(whole) : [];
    entry.text = first?.text ?? whole;
    this.touch(entry);
    for (const part of rest) entry = this.add<Speech>({ type, stream, ...part, continues: true });
  }

  /** A piece of a prompt that the agent replays. */
  hear({ text, images }: Pick<Prompt, 'text' | 'images'>): void {
    const last = this.#entries.at(-1);
    if (last?.type === 'prompt' && !last.author) {
      last.text += text;
      last.images = [...last.images, ...images];
      this.touch(last);
    } else if (last?.type !== 'prompt' || !last.text.includes(text)) {
      this.add({ type: 'prompt', text, images });
    }
  }

  /** Lays an update, or a permission request's `toolCall`, over what is known of that call. */
  updateTool(update: JsonObject): Entry<Tool> {
    const id = stringOf(update.toolCallId) ?? `unnamed-${this.#nextId}`;
    const known = this.#tools.get(id);
    // Ids may be used again, and a new call owes nothing to an old one.
    const isSpent = known && update.sessionUpdate === 'tool_call' && (known.ending || isFinished(known.call));
    const entry = known && !isSpent ? known : this.add<Tool>({ type: 'tool', call: NO_CALL });
    entry.call = mergeCall(update.sessionUpdate === 'tool_call' ? NO_CALL : entry.call, update);
    if (update.sessionUpdate === 'tool_call') this.#unannounced.delete(entry);
    else if (entry !== known) this.#unannounced.add(entry);
    this.#tools.set(id, entry);
    this.touch(entry);
    return entry;
  }

  endTurn(wasCutShort: boolean): void {
    let isCutOff = wasCutShort;
    for (let id = this.#nextId - 1; ; id--) {
      const entry = this.at(id);
      if (!entry || (entry.type === 'tool' && entry.ending)) return;
      if (entry.type === 'prompt' && entry.author) return;
      // The agent spoke again, so the calls before that had run their course.
      if (entry.type === 'message' || entry.type === 'thought') isCutOff = false;
      if (entry.type !== 'tool') continue;
      entry.ending = isCutOff ? 'interrupted' : 'finished';
      entry.revision++;
    }
  }

  /** To be called after changing an entry. */
  touch(entry: Entry): void {
    if (this.at(entry.id) !== entry) return;
    const size = sizeOf(entry);
    this.#size += size - entry.size;
    entry.size = size;
    entry.revision++;
    const [mostEntries, mostSize] = [MOST_ENTRIES + this.#allowance.entries, MOST_CHARACTERS + this.#allowance.size];
    while (this.#entries.length > 1 && (this.#entries.length > mostEntries || this.#size > mostSize))
      this.#dropOldest();
  }

  // A tenth at a time, since dropping one for each that arrives would copy the list every time. Whole turns are best.
  #dropOldest(): void {
    const tenth = Math.ceil(this.#entries.length / 10);
    const toTurn = this.#entries.slice(tenth, 2 * tenth).findIndex(({ type }) => type === 'prompt');
    const dropped = this.#entries.splice(0, tenth + Math.max(0, toTurn));
    for (const { size } of dropped) this.#size -= size;
    for (const [id, tool] of this.#tools) if (tool.id < this.firstId) this.#tools.delete(id);
    const [lastGone = 0, firstKept = 0] = [dropped.at(-1), this.#entries[0]].map(
      (entry) => entry && this.#seqs.get(entry),
    );
    this.earlierSeq = Math.max(lastGone + 1, firstKept);
  }
}

function sizeOf(entry: Entry): number {
  if (entry.type === 'tool') return sizeOfCall(entry.call);
  if (entry.type === 'image') return entry.source.length;
  if (entry.type === 'question') return entry.text.length + JSON.stringify(entry.answers).length;
  return (entry.type === 'prompt' ? entry.images : []).reduce((size, { length }) => size + length, entry.text.length);
}
