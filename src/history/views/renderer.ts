// Turns log entries into the frames of one view, by copying bytes wherever it can. This is the hot path.
import { Fragment } from '../../common/json-bytes.js';
import { ACP } from '../../protocol/acp.js';
import type { LoggedEvent } from '../../protocol/events.js';
import { encodeCall, fieldsOf, type JsonObject, withAmuxMeta } from '../../protocol/jsonrpc.js';
import { type Block, Kind } from '../log/block.js';
import { type ByteWriter, digitCount } from '../log/byte-writer.js';
import { updatesFor } from './acp-updates.js';
import { SessionIdFinder } from './session-id-finder.js';

/** Everything that makes one subscriber's stream differ from another's. */
export interface ViewSpec {
  /** Whether frames carry `_meta.amux`. */
  readonly stamped: boolean;
  /** The kinds left out, as a bit mask. */
  readonly hidden: number;
  /** Present in the ACP dialect. */
  readonly acp?: AcpClient;
}

interface AcpClient {
  readonly sessionId: string;
  readonly canApprove: boolean;
}

const EVENTS = Kind.event | Kind.segmentEvent;
const NAMING_THE_SESSION = Kind.update | Kind.notification;
const AFTER_MILLISECONDS = 'Z","replaySeq":';
const STAMP_END = new Fragment('}}}}');

export class Renderer {
  readonly #spec: ViewSpec;
  readonly #quotedSessionId: Fragment;
  readonly #firstSeq: number;
  #stampSecond: number | undefined;
  #stampStart = new Fragment('');
  #finder = new SessionIdFinder(undefined);

  /** An entry can be several frames, and those numbered below `firstSeq` are left out. */
  constructor(spec: ViewSpec, firstSeq = 0) {
    this.#spec = spec;
    this.#quotedSessionId = new Fragment(JSON.stringify(spec.acp?.sessionId ?? ''));
    this.#firstSeq = firstSeq;
  }

  /** Whether the block's own bytes are already this view. */
  isVerbatim(block: Block): boolean {
    return (block.kinds & this.#changedKinds(block)) === 0;
  }

  /** Renders entries `start..end`, and notes in `offsets` where each one ends. */
  render(block: Block, start: number, end: number, writer: ByteWriter, offsets?: Uint32Array): void {
    const { sessionId } = block.segment;
    const translates = this.#translates(block);
    if (translates && this.#finder.sessionId !== sessionId) this.#finder = new SessionIdFinder(sessionId);
    const changed = this.#changedKinds(block);
    for (let index = start; index < end; ) {
      if (block.kindAt(index) & changed) {
        this.#renderEntry(block, index++, translates, writer);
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
    return hidden | (acp ? EVENTS : 0) | (this.#translates(block) ? NAMING_THE_SESSION : 0);
  }

  #translates(block: Block): boolean {
    return this.#spec.acp !== undefined && this.#spec.acp.sessionId !== block.segment.sessionId;
  }

  #renderEntry(block: Block, index: number, translates: boolean, writer: ByteWriter): void {
    const { acp, hidden } = this.#spec;
    const kind = block.kindAt(index);
    if (kind & hidden) return;
    if (acp && kind & EVENTS) this.#renderEvent(block, index, acp, writer);
    else if (translates && kind === Kind.notification) this.#reserialise(block, index, true, writer);
    else this.#splice(block, index, translates && kind === Kind.update, writer);
  }

  /** The last update takes the entry's seq, and the others those that the log left free before it. */
  #renderEvent(block: Block, index: number, { sessionId, canApprove }: AcpClient, writer: ByteWriter): void {
    const event = block.messageAt(index) as LoggedEvent;
    // A client that resumes can then tell its own prompt, which it has shown already.
    const isAttributed = this.#spec.stamped && event.method === 'amux/turn_started';
    const _meta = isAttributed ? { amux: { peerId: event.params.peerId } } : undefined;
    const updates = updatesFor(event, block.seqAt(index), canApprove);
    let seq = block.seqAt(index) - updates.length;
    for (const update of updates) {
      if (++seq < this.#firstSeq) continue;
      writer.frame(encodeCall(ACP.update, this.#stamp({ sessionId, update, _meta }, block, index, seq)));
    }
  }

  /** Copies the message with its session id swapped and its stamp inserted, if its layout allows. */
  #splice(block: Block, index: number, translates: boolean, writer: ByteWriter): void {
    const { stamped } = this.#spec;
    let from = block.payloadStart(index);
    let to = block.frameStart(index + 1);
    const idAt = translates ? this.#finder.find(block, from, to) : 0;
    if (idAt === -1 || (stamped && !block.isOpenEnded(index))) {
      this.#reserialise(block, index, translates, writer);
      return;
    }
    const seq = block.seqAt(index);
    const digits = stamped ? digitCount(seq) : 0;
    let length = to - from;
    if (translates) length += this.#quotedSessionId.length - this.#finder.length;
    if (stamped) {
      this.#prepareStamp(block.timeAt(index));
      // The stamp goes before the braces that close the params and the message, and closes them itself.
      to -= 2;
      length += this.#stampStart.length + digits + STAMP_END.length - 2;
    }
    writer.startFrame(length);
    if (translates) {
      writer.copyJson(block.view, from, idAt);
      writer.put(this.#quotedSessionId);
      from = idAt + this.#finder.length;
    }
    writer.copyJson(block.view, from, to);
    if (stamped) {
      writer.put(this.#stampStart);
      writer.decimal(seq, digits);
      writer.put(STAMP_END);
    }
  }

  #prepareStamp(time: number): void {
    const second = Math.floor(time / 1000);
    // Formatting a date takes ten times as long as the rest of an entry, so within a second only its end is changed.
    if (second !== this.#stampSecond) {
      const date = new Date(time).toISOString().slice(0, -1);
      this.#stampSecond = second;
      this.#stampStart = new Fragment(`,"_meta":{"amux":{"recordedAt":"${date}${AFTER_MILLISECONDS}`);
    }
    const { view, length } = this.#stampStart;
    const at = length - AFTER_MILLISECONDS.length - 3;
    const milliseconds = (time - second * 1000) | 0;
    view.setUint8(at, 0x30 + ((milliseconds / 100) | 0));
    view.setUint8(at + 1, 0x30 + (((milliseconds / 10) | 0) % 10));
    view.setUint8(at + 2, 0x30 + (milliseconds % 10));
  }

  #reserialise(block: Block, index: number, translates: boolean, writer: ByteWriter): void {
    const message = block.messageAt(index);
    const params = fieldsOf(message.params);
    const { sessionId } = block.segment;
    const namesSession = translates && sessionId !== undefined && params.sessionId === sessionId;
    if (namesSession) params.sessionId = this.#spec.acp?.sessionId;
    if (!namesSession && !this.#spec.stamped) writer.frame(block.textAt(index));
    else writer.frame(JSON.stringify({ ...message, params: this.#stamp(params, block, index) }));
  }

  #stamp(params: JsonObject, block: Block, index: number, seq?: number): JsonObject {
    return this.#spec.stamped ? stampParams(params, block, index, seq) : params;
  }
}

export function stampParams(params: unknown, block: Block, index: number, seq = block.seqAt(index)): JsonObject {
  return withAmuxMeta(params, { recordedAt: new Date(block.timeAt(index)).toISOString(), replaySeq: seq });
}
