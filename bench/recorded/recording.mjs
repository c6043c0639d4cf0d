// The updates that a real agent wrote, for the benchmark's agent to send and its load client to expect.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

export const RECORDINGS = { claude: 'Claude Code', hermes: 'Hermes' };

/** Update `index` is `bytes[starts[index]..starts[index + 1])`, with its newline. */
export function readRecording(name) {
  const bytes = readFileSync(join(import.meta.dirname, `${name}.jsonl`));
  const starts = [0];
  while (starts.at(-1) < bytes.length) starts.push(bytes.indexOf('\n', starts.at(-1)) + 1);
  const lines = starts.slice(1).map((next, index) => bytes.subarray(starts[index], next - 1));
  const sizes = Int32Array.from(lines, (line) => line.length);
  // Where each differs first from the one after it, which is what would come if it were lost.
  const telling = Int32Array.from(lines, (line, index) => {
    const next = lines[(index + 1) % lines.length];
    return Math.max(
      0,
      line.findIndex((byte, at) => byte !== next[at]),
    );
  });
  const tellingBytes = Uint8Array.from(lines, (line, index) => line[telling[index]]);
  return {
    bytes,
    starts,
    length: lines.length,
    sessionId: JSON.parse(lines[0]).params.sessionId,
    resembles: (index, other, start, end) =>
      end - start === sizes[index] && other[start + telling[index]] === tellingBytes[index],
    equals: (index, other, start, end) => lines[index].equals(other.subarray(start, end)),
  };
}
