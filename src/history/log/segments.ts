// A segment is the stretch of a room's log under one ACP session.
import * as z from 'zod';
import type { SegmentTag } from './block.js';

export const segmentSchema = z.object({
  number: z.int().positive(),
  acpSessionId: z.string(),
  openedAt: z.string(),
  openedReplaySeq: z.int(),
  /** Whether an admin loaded this session, in which case the segment holds all of its conversation. */
  wasLoaded: z.boolean(),
  /** How many turns the room had had when it opened. */
  turnsBefore: z.int().default(0),
  closedAt: z.string().optional(),
  closedReplaySeq: z.int().optional(),
  endReason: z.enum(['session_load', 'new_session', 'session_lost', 'guest_policy']).optional(),
});
export type Segment = z.infer<typeof segmentSchema>;

export type SegmentSummary = Omit<Segment, 'number' | 'wasLoaded' | 'turnsBefore'> & { id: string };

export function segmentId({ number }: { number: number }): string {
  return `seg-${number}`;
}

export function summarizeSegment({
  number,
  wasLoaded: _wasLoaded,
  turnsBefore: _turns,
  ...rest
}: Segment): SegmentSummary {
  return { id: segmentId({ number }), ...rest };
}

export function tagOf(segment: Segment | undefined): SegmentTag {
  return { number: segment?.number ?? 0, sessionId: segment?.acpSessionId };
}
