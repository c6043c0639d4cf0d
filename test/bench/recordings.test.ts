// The shortcuts are worth having only if the frames of real agents take them.
import { expect, test } from 'vitest';
import { readRecording } from '../../bench/recorded/recording.mjs';
import { ChunkMatcher } from '../../src/protocol/chunk-matcher.js';
import { rawNotification } from '../../src/protocol/notification.js';
import { UpdateReader } from '../../src/protocol/update-reader.js';

test.each(['claude', 'hermes'])(
  "nine in ten of %s's updates are not parsed, and the rest have the usual opening",
  (name) => {
    const { bytes, starts, length } = readRecording(name);
    const [chunks, updates] = [new ChunkMatcher(), new UpdateReader()];
    const counts = { matched: 0, read: 0, whole: 0 };
    for (let index = 0; index < length; index++) {
      const line = [bytes, starts[index], starts[index + 1] - 1] as const;
      const whole = rawNotification(JSON.parse(bytes.toString('utf8', line[1], line[2])), ...line);
      const matched = chunks.match(...line);
      const quick = matched ?? updates.read(...line);
      counts[matched ? 'matched' : quick ? 'read' : 'whole']++;
      if (!matched) chunks.learn(whole);
      if (quick) expect([quick.envelope, quick.params]).toEqual([whole.envelope, whole.params]);
      else updates.learn(whole);
    }
    expect(counts.matched / length).toBeGreaterThan(0.9);
    expect(counts.whole).toBe(1);
  },
);
