// What a log knows of the entries that are only in the store: enough to keep to its bounds without reading them.

export interface Span {
  /** Sequence numbers `from` up to, but not including, `to`. A span never holds the start of a turn but as its first. */
  readonly from: number;
  to: number;
  conversationBytes: number;
  conversationCount: number;
  presenceBytes: number;
  presenceCount: number;
}

export function emptySpan(from: number): Span {
  return { from, to: from, conversationBytes: 0, conversationCount: 0, presenceBytes: 0, presenceCount: 0 };
}
