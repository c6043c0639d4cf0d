// The log as one kind of subscriber sees it. Each entry is framed once for a view, however many share it.
import { type Block, Kind, type Slice } from '../log/block.js';
import { ByteWriter } from '../log/byte-writer.js';
import { Renderer, type ViewSpec } from './renderer.js';

interface Rendering {
  readonly writer: ByteWriter;
  readonly offsets: Uint32Array;
  /** Entries `start..end` are rendered. */
  readonly start: number;
  end: number;
}

// Enough for subscribers whose socket buffers hold them a few megabytes apart.
const MOST_CACHED_BYTES = 12 * 1024 * 1024;
const STAMP_BYTES = 96;

export class View {
  readonly #renderer: Renderer;
  readonly #extraPerEntry: number;
  readonly #renderings = new Map<Block, Rendering>();
  #cachedBytes = 0;

  constructor(spec: ViewSpec) {
    this.#renderer = new Renderer(spec);
    this.#extraPerEntry = spec.stamped ? STAMP_BYTES : 0;
  }

  /** The frames for a slice, as bytes that every subscriber of this view shares. */
  framesOf({ block, start, end }: Slice): Buffer {
    if (this.#renderer.isVerbatim(block)) return block.bytes.subarray(block.frameStart(start), block.frameStart(end));
    let rendering = this.#renderings.get(block);
    if (!rendering || start < rendering.start) rendering = this.#startRendering(block, start);
    if (rendering.end < end) {
      this.#renderer.render(block, rendering.end, end, rendering.writer, rendering.offsets);
      rendering.end = end;
    }
    return rendering.writer.bytes.subarray(rendering.offsets[start], rendering.offsets[end]);
  }

  /** Forgets the renderings of blocks that end at or before `position`, which every subscriber has passed. */
  forgetBefore(position: number): void {
    for (const block of this.#renderings.keys()) {
      if (block.next && block.next.position <= position) this.#forget(block);
    }
  }

  #startRendering(block: Block, start: number): Rendering {
    this.#forget(block);
    for (const oldest of this.#renderings.keys()) {
      if (this.#cachedBytes <= MOST_CACHED_BYTES) break;
      this.#forget(oldest);
    }
    const entries = block.offsets.length;
    const rendering = {
      writer: new ByteWriter(block.bytes.length + Math.ceil(entries / 1.5) * this.#extraPerEntry),
      offsets: new Uint32Array(entries),
      start,
      end: start,
    };
    this.#renderings.set(block, rendering);
    this.#cachedBytes += block.bytes.length;
    return rendering;
  }

  #forget(block: Block): void {
    if (this.#renderings.delete(block)) this.#cachedBytes -= block.bytes.length;
  }
}

// Each newcomer to a crowd is sent the same arrivals, and copies for each would pile up between garbage collections.
const presenceViews = new WeakMap<Block, View>();

/** History for one subscriber, a block at a time. Only presence is kept, since nobody else is at the same place. */
export function* replayFrames(slices: Iterable<Slice>, spec: ViewSpec, firstSeq?: number): Generator<Buffer> {
  const renderer = new Renderer({ ...spec, stamped: true }, firstSeq);
  for (const slice of slices) {
    const { block } = slice;
    if (block.kinds === Kind.presence && !(spec.hidden & Kind.presence)) {
      const view = presenceViews.get(block) ?? new View({ stamped: true, hidden: 0 });
      presenceViews.set(block, view);
      yield view.framesOf(slice);
    } else {
      const writer = new ByteWriter(stampedSize(slice, spec.hidden));
      renderer.render(block, slice.start, slice.end, writer);
      yield writer.written;
    }
  }
}

function stampedSize({ block, start, end }: Slice, hidden: number): number {
  let size = 0;
  for (let index = start; index < end; index++) {
    if (!(block.kindAt(index) & hidden)) size += block.frameSize(index) + STAMP_BYTES;
  }
  return size;
}
