// Turns log entries into the frames of one view, by copying bytes wherever it can. This is the hot path.
import { type Block, Kind } from '../history/block.js';
import { type ByteWriter, digitCount } from '../history/byte-writer.js';
import type { LoggedEvent } from '../protocol/events.js';
import { encodeCall, fieldsOf, type JsonObject, withAmuxMeta } from '../protocol/jsonrpc.js';
import { updatesFor } from './acp-updates.js';

/** Everything that makes one subscriber's stream differ from another's. */
export interface ViewSpec {
  /** Whether frames carry `_meta.amux`. */
  readonly stamped: boolean;
  /** The kinds left out, as a bit mask. */
  readonly hidden: number;
  /** Present in the ACP dialect. */
  readonly acp?: { readonly sessionId: string; readonly canApprove: boolean };
}

const EVENTS = Kind.event | Kind.segmentEvent;
const STAMP_END = Buffer.from('}}}}');

export class Renderer {
  readonly #spec: ViewSpec;
  readonly #quotedSessionId: Buffer;
  #stampTime: number | undefined;
  #stampStart = Buffer.alloc(0);
  #loggedSessionId: string | undefined;
  #quotedLoggedId = Buffer.alloc(0);

  constructor(spec: ViewSpec) {
    this.#spec = spec;
    this.#quotedSessionId = Buffer.from(JSON.stringify(spec.acp?.sessionId ?? ''));
  }

  /** Whether the block's own bytes are already this view. */
  isVerbatim(block: Block): boolean {
    return (block.kinds & this.#changedKinds(block)) === 0;
  }

  /** Renders entries `start..end`, and notes in `offsets` where each one ends. */
  render(block: Block, start: number, end: number, writer: ByteWriter, offsets?: Uint32Array): void {
    const changed = this.#changedKinds(block);
    for (let index = start; index < end; ) {
      if (block.kindAt(index) & changed) {
        this.#renderEntry(block, index++, writer);
        if (offsets) offsets[index] = writer.length;
        continue;
      }
      const runStart = block.frameStart(index);
      while (index < end && !(block.kindAt(index) & changed)) {
        index++;
        if (offsets) offsets[index] = writer.length + block.frameStart(index) - runStart;
      }
      writer.reserve(block.frameStart(index) - runStart);
      writer.copy(block.bytes, runStart, block.frameStart(index));
    }
  }

  #changedKinds(block: Block): number {
    const { stamped, hidden, acp } = this.#spec;
    if (stamped) return 0xff;
    return hidden | (acp ? EVENTS : 0) | (this.#translates(block) ? Kind.update : 0);
  }

  #translates(block: Block): boolean {
    return this.#spec.acp !== undefined && this.#spec.acp.sessionId !== block.segment.sessionId;
  }

  #renderEntry(block: Block, index: number, writer: ByteWriter): void {
    const { acp, hidden } = this.#spec;
    const kind = block.kindAt(index);
    if (kind & hidden) return;
    if (acp && kind & EVENTS) {
      const event = block.messageAt(index) as LoggedEvent;
      // A client that resumes can then tell its own prompt, which it has shown already.
      const isAttributed = this.#spec.stamped && event.method === 'amux/turn_started';
      const _meta = isAttributed ? { amux: { peerId: event.params.peerId } } : undefined;
      for (const update of updatesFor(event, block.seqAt(index), acp.canApprove)) {
        writer.frame(
          encodeCall('session/update', this.#stamp({ sessionId: acp.sessionId, update, _meta }, block, index)),
        );
      }
      return;
    }
    const translates = kind === Kind.update && this.#translates(block);
    if (!this.#splice(block, index, translates, writer)) this.#reserialise(block, index, translates, writer);
  }

  /** Copies the message with its session id swapped and its stamp inserted, if its layout allows. */
  #splice(block: Block, index: number, translates: boolean, writer: ByteWriter): boolean {
    const { stamped } = this.#spec;
    if (stamped && !block.isOpenEnded(index)) return false;
    let from = block.payloadStart(index);
    let to = block.frameStart(index + 1);
    const idAt = translates ? this.#findSessionId(block, from, to) : 0;
    if (idAt === -1) return false;
    const seq = block.seqAt(index);
    const digits = stamped ? digitCount(seq) : 0;
    let length = to - from;
    if (translates) length += this.#quotedSessionId.length - this.#quotedLoggedId.length;
    if (stamped) {
      this.#prepareStamp(block.timeAt(index));
      // The stamp goes before the braces that close the params and the message, and closes them itself.
      to -= 2;
      length += this.#stampStart.length + digits + STAMP_END.length - 2;
    }
    writer.startFrame(length);
    if (translates) {
      writer.copy(block.bytes, from, idAt);
      writer.put(this.#quotedSessionId);
      from = idAt + this.#quotedLoggedId.length;
    }
    writer.copy(block.bytes, from, to);
    if (stamped) {
      writer.put(this.#stampStart);
      writer.decimal(seq, digits);
      writer.put(STAMP_END);
    }
    return true;
  }

  /** Where the session id stands, or -1 unless it stands exactly once and so cannot be some other field. */
  #findSessionId(block: Block, from: number, to: number): number {
    if (this.#loggedSessionId !== block.segment.sessionId) {
      this.#loggedSessionId = block.segment.sessionId;
      this.#quotedLoggedId = Buffer.from(JSON.stringify(this.#loggedSessionId));
    }
    const payload = block.bytes.subarray(from, to);
    const first = payload.indexOf(this.#quotedLoggedId);
    return first === -1 || payload.includes(this.#quotedLoggedId, first + 1) ? -1 : from + first;
  }

  #prepareStamp(time: number): void {
    if (time === this.#stampTime) return;
    this.#stampTime = time;
    this.#stampStart = Buffer.from(`,"_meta":{"amux":{"recordedAt":"${new Date(time).toISOString()}","replaySeq":`);
  }

  #reserialise(block: Block, index: number, translates: boolean, writer: ByteWriter): void {
    const message = block.messageAt(index);
    const params = fieldsOf(message.params);
    if (translates) params.sessionId = this.#spec.acp?.sessionId;
    try {
      writer.frame(JSON.stringify({ ...message, params: this.#stamp(params, block, index) }));
    } catch {
      // Too deeply nested to serialise. As it came is better than not at all.
      writer.frame(block.textAt(index));
    }
  }

  #stamp(params: JsonObject, block: Block, index: number): JsonObject {
    return this.#spec.stamped ? stampParams(params, block, index) : params;
  }
}

export function stampParams(params: unknown, block: Block, index: number): JsonObject {
  return withAmuxMeta(params, {
    recordedAt: new Date(block.timeAt(index)).toISOString(),
    replaySeq: block.seqAt(index),
  });
}
