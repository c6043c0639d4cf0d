// What a room remembers: its log, its segments, and the latest state that must outlast eviction.
import { randomUUID } from 'node:crypto';
import { ACP } from '../protocol/acp.js';
import type { LoggedEvent } from '../protocol/events.js';
import { fieldsOf, listOf } from '../protocol/jsonrpc.js';
import type { RawNotification } from '../protocol/notification.js';
import { Block, frameSizeOf, Kind, wholeBlock } from './log/block.js';
import { kindOf } from './log/kinds.js';
import { type Bounds, Log, type Range } from './log/log.js';
import { Replacements } from './log/replacements.js';
import { type Segment, tagOf } from './log/segments.js';
import { Selection } from './log/selection.js';
import { type FrameStore, readerOf, type StoredFrame } from './log/stored-entries.js';
import { Standing } from './standing.js';

const MOST_SEGMENTS = 256;

// Updates and events that replace their predecessor, by what they describe.
const STATE_TOPICS = new Map<unknown, string>([
  ['available_commands_update', 'commands'],
  ['current_mode_update', 'mode'],
  ['amux/mode_changed', 'mode'],
  ['config_option_update', 'config'],
  ['amux/config_changed', 'config'],
]);

export class History {
  readonly logId: string;
  readonly log: Log;
  /** Oldest first; the last is the active one. */
  readonly segments: Segment[] = [];
  readonly standing = new Standing();
  readonly #latestState = new Map<string, Block>();
  readonly #replacements = new Replacements();
  readonly #store: FrameStore | undefined;

  constructor(bounds: Bounds, store?: FrameStore, logId: string = randomUUID()) {
    this.log = new Log(bounds);
    this.logId = logId;
    this.#store = store;
  }

  get activeSegment(): Segment | undefined {
    return this.segments.at(-1);
  }

  /** The latest commands, mode and config options, oldest first. */
  get latestState(): Block[] {
    return [...this.#latestState.values()].sort((a, b) => a.seqAt(0) - b.seqAt(0));
  }

  /** The agent's latest `available_commands_update`. */
  get latestCommands(): unknown {
    return fieldsOf(this.#latestState.get('commands')?.messageAt(0).params).update;
  }

  /** How far back pages go. */
  get firstKeptSeq(): number {
    return Math.min(this.log.firstSeq, this.#store?.firstKeptSeq ?? Number.POSITIVE_INFINITY);
  }

  record(notification: RawNotification, time: number): void {
    const { log } = this;
    const { method, updateType } = notification.envelope;
    const kind = kindOf(notification.envelope, log.tail.segment);
    if (updateType !== 'agent_message_chunk') this.#note(notification, kind, time);
    log.append(notification, kind, time);
    if (method === 'amux/turn_complete') log.endTurn();
  }

  /** For the latest commands, mode or config options, whether or not the log has them. */
  keepAsLatest({ seq, time, notification }: StoredFrame): void {
    const { method, updateType } = notification.envelope;
    const { segment } = this.log.tail;
    const kind = kindOf(notification.envelope, segment);
    const topic = STATE_TOPICS.get(kind === Kind.update ? updateType : kind === Kind.event && method);
    if (topic) this.#latestState.set(topic, Block.of(notification, kind, seq, time, segment));
  }

  /** Comes before a `turn_started`. A stock client is sent a frame for each block, and may be cut off between two. */
  reserveSeqsFor(prompt: readonly unknown[]): void {
    this.log.nextSeq += extraSeqsFor(prompt);
  }

  /** The next entry begins `segment`. */
  startSegment(segment: Segment): void {
    this.segments.push(segment);
    if (this.segments.length > MOST_SEGMENTS) this.segments.shift();
    this.#latestState.clear();
    this.#replacements.clear();
    this.log.startSegment(tagOf(segment));
  }

  /** A range of the log, after whichever of the latest state was evicted from it. */
  read(range: Range): Selection {
    const isEvicted = (block: Block): boolean =>
      block.seqAt(0) >= range.from && block.seqAt(0) < Math.min(range.to, this.log.firstSeq);
    return this.#select(range, this.log.firstSeq).with(this.latestState.filter(isEvicted).map(wholeBlock));
  }

  /** Everything from `from` on. */
  readFrom(from: number): Selection {
    return this.read({ from, to: this.log.nextSeq });
  }

  /** Also what the log has evicted and the store has kept. */
  readKept(range: Range): Selection {
    return this.#select(range, this.firstKeptSeq);
  }

  #select(range: Range, firstSeq: number): Selection {
    const { residentSeq, firstPresenceSeq } = this.log;
    const stored = { from: Math.max(range.from, firstSeq), to: Math.min(range.to, residentSeq) };
    return new Selection(this.log.slices(range), stored, readerOf(this.#store, this.segments, firstPresenceSeq));
  }

  #note(notification: RawNotification, kind: Kind, time: number): void {
    const { log, standing } = this;
    const { method, updateType } = notification.envelope;
    const seq = log.nextSeq;
    this.keepAsLatest({ seq, time, notification });
    if (kind & (Kind.event | Kind.presence | Kind.segmentEvent)) {
      standing.noteEvent(notification as unknown as LoggedEvent, seq);
      if (kind === Kind.presence) this.#store?.notePresence(seq, frameSizeOf(notification));
      if (method !== 'amux/turn_started') return;
      log.startTurn(extraSeqsFor(notification.params.content));
      this.#replacements.clear();
    } else if (kind === Kind.update && (updateType === 'plan' || updateType === 'usage_update')) {
      standing.noteUpdate(fieldsOf(notification.params.update), seq);
    } else if (updateType === 'tool_call') {
      this.#replacements.noteCall(notification);
    } else if (updateType === 'tool_call_update' && method === ACP.update) {
      for (const replaced of this.#replacements.noteUpdate(notification, seq)) {
        log.markReplaced(replaced.seq, replaced.size);
        this.#store?.noteReplaced(replaced.seq, replaced.size);
      }
    }
  }
}

function extraSeqsFor(prompt: unknown): number {
  return Math.max(0, listOf(prompt).length - 1);
}
