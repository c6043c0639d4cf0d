import type { JSX } from 'preact';
import { codePointOf, HIDDEN } from '../text/hidden.js';

/** Text exactly as a machine would read it: left to right, with every hidden character marked. */
export function Literal({ text }: { text: string }): JSX.Element {
  const pieces = text.split(HIDDEN);
  return (
    <span class="literal">
      {pieces.map((piece, index) => (index % 2 === 0 ? piece : <mark>{codePointOf(piece)}</mark>))}
    </span>
  );
}
