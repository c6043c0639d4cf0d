// History inside a response, which can be as long as the log and so is built a block at a time.

import { encodeReply, type JsonObject, type RequestId } from '../../protocol/jsonrpc.js';
import { textFragment } from '../../transport/websocket/frames.js';
import type { Slice } from '../log/block.js';
import { stampParams } from './renderer.js';

const FRAGMENT_CHARACTERS = 1024 * 1024;
export const NOTHING_YET = Buffer.alloc(0);

/** One WebSocket message: `result` with a `history` of `{method, params}`. A long one goes out in fragments. */
export function* responseWithHistory(
  id: RequestId,
  result: JsonObject,
  slices: Iterable<Slice>,
  hidden: number,
): Generator<Buffer> {
  const closing = ']}}';
  let text = encodeReply(id, { result: { ...result, history: [] } }).slice(0, -closing.length);
  let separator = '';
  let isFirst = true;
  let bytesSinceRest = 0;
  for (const { block, start, end } of slices) {
    for (let index = start; index < end; index++) {
      if (block.kindAt(index) & hidden) continue;
      const { method, params } = block.messageAt(index);
      text += separator + JSON.stringify({ method, params: stampParams(params, block, index) });
      separator = ',';
    }
    bytesSinceRest += block.frameStart(end) - block.frameStart(start);
    if (text.length >= FRAGMENT_CHARACTERS) {
      yield textFragment(text, isFirst, false);
      [text, isFirst, bytesSinceRest] = ['', false, 0];
    } else if (bytesSinceRest >= FRAGMENT_CHARACTERS / 8) {
      bytesSinceRest = 0;
      yield NOTHING_YET;
    }
  }
  yield textFragment(text + closing, isFirst, true);
}
