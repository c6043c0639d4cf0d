import type { JSX } from 'preact';
import { useMemo, useState } from 'preact/hooks';
import type { DiffLine } from '../../../client/requests/diff.js';
import { type NumberedLine, numberedLinesOf } from '../../model/line-numbers.js';
import type { FileChange } from '../../model/tool-call.js';
import { count } from '../../model/wording.js';
import { shortPath } from '../../text/paths.js';
import { Literal, SourceLine } from './literal.js';

const TAGS = { added: 'ins', removed: 'del', same: 'div', folded: 'div' } as const;
const LONGEST_PREVIEW_LINE = 400;

interface Props {
  change: FileChange;
  directory: string | undefined;
  previewLines?: number;
}

/** Shows every changed line, unless `previewLines` says how many to start with. */
export function Diff({ change, directory, previewLines }: Props): JSX.Element {
  const lines = useMemo(() => numberedLinesOf(change), [change]);
  return (
    <figure class="diff">
      <figcaption>
        <Literal text={shortPath(change.path, directory)} />
        <Tally lines={lines} />
      </figcaption>
      <DiffLines lines={lines} previewLines={previewLines} />
    </figure>
  );
}

export function Tally({ lines }: { lines: readonly DiffLine[] }): JSX.Element {
  const total = (wanted: string): number => lines.filter(({ type }) => type === wanted).length;
  return (
    <span class="tally">
      <span class="plus">+{total('added')}</span> <span class="minus">−{total('removed')}</span>
    </span>
  );
}

export function DiffLines({
  lines,
  previewLines,
}: {
  lines: readonly NumberedLine[];
  previewLines?: number;
}): JSX.Element {
  const [isWhole, setWhole] = useState(previewLines === undefined);
  const shown = isWhole
    ? lines
    : lines.slice(0, previewLines).map((line) => ({ ...line, text: line.text.slice(0, LONGEST_PREVIEW_LINE) }));
  const isCut = shown.length < lines.length || shown.some(({ text }, index) => text !== lines[index]?.text);
  const digits = shown.reduce((most, { number }) => Math.max(most, String(number ?? '').length), 0);
  const style = digits > 0 ? { '--gutter': `${digits}ch` } : undefined;
  return (
    <>
      {shown.map(({ type, text, number }) => {
        const Line = TAGS[type];
        return (
          <Line class={`line ${type}`} style={style} data-number={number}>
            {type === 'folded' ? text : <SourceLine text={text} />}
          </Line>
        );
      })}
      {isCut && (
        <button type="button" class="more" onClick={() => setWhole(true)}>
          Show all {count(lines.length, 'line')}
        </button>
      )}
    </>
  );
}
