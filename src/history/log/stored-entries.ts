// The entries that a log has let go of, read back from the store into blocks.
import type { RawNotification } from '../../protocol/notification.js';
import { Block, frameSizeOf, type Slice, wholeBlock } from './block.js';
import { isPresence, kindOf } from './kinds.js';
import type { Range } from './log.js';
import { type Segment, tagOf } from './segments.js';
import type { ReadStored } from './selection.js';

export interface StoredFrame {
  seq: number;
  time: number;
  notification: RawNotification;
}

export interface FrameStore {
  /** The first seq that it holds, if it keeps what the log has evicted too. */
  readonly firstKeptSeq: number | undefined;
  /** In batches, each in order. */
  read(range: Range, isNewestFirst: boolean): Iterable<StoredFrame[]>;
  /** It is told of the frames that history can do without: joins and leaves, and updates once they are replaced. */
  notePresence(seq: number, size: number): void;
  noteReplaced(seq: number, size: number): void;
}

/** Joins and leaves before `firstPresenceSeq` are left out. */
export function readerOf(
  store: FrameStore | undefined,
  segments: readonly Segment[],
  firstPresenceSeq: number,
): ReadStored {
  const isKept = ({ seq, notification }: StoredFrame): boolean =>
    seq >= firstPresenceSeq || !isPresence(notification.method);
  return function* (range, isNewestFirst): Generator<Slice> {
    for (const frames of store?.read(range, isNewestFirst) ?? []) {
      const slices = blocksOf(frames.filter(isKept), segments).map(wholeBlock);
      yield* isNewestFirst ? slices.reverse() : slices;
    }
  };
}

/** One for each segment. With no frames it is empty, so that the reader still gets to pause. */
function blocksOf(frames: readonly StoredFrame[], segments: readonly Segment[]): Block[] {
  const at = segments.findLastIndex(({ openedReplaySeq }) => openedReplaySeq <= (frames[0]?.seq ?? 0));
  const [segment, nextSeq] = [tagOf(segments[at]), segments[at + 1]?.openedReplaySeq];
  const own = nextSeq === undefined ? frames : frames.filter(({ seq }) => seq < nextSeq);
  const size = own.reduce((sum, { notification }) => sum + frameSizeOf(notification), 0);
  const block = new Block(size, segment, 0, own.length);
  for (const { notification, seq, time } of own)
    block.add(notification, kindOf(notification.envelope, segment), seq, time);
  return own.length < frames.length ? [block, ...blocksOf(frames.slice(own.length), segments)] : [block];
}
