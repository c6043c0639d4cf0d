// Each changed file, with its diff.
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import type { DiffLine } from '../../../client/requests/diff.js';
import type { ChangedFile } from '../../model/changed-files.js';
import { numberedLinesOf } from '../../model/line-numbers.js';
import { Icon } from '../common/icon.js';
import { DiffLines, Tally } from '../content/diff.js';
import { Literal } from '../content/literal.js';

const PREVIEW_LINES = 300;
const MOST_OPEN_AT_FIRST = 3;

export function FileList({ files }: { files: readonly ChangedFile[] }): JSX.Element {
  return (
    <>
      {files.map((file) => (
        <File key={file.path} file={file} startsOpen={files.length <= MOST_OPEN_AT_FIRST} />
      ))}
    </>
  );
}

function File({ file: { path, changes }, startsOpen }: { file: ChangedFile; startsOpen: boolean }): JSX.Element {
  const [isOpen, setOpen] = useState(startsOpen);
  const [lines] = useState(() =>
    changes.flatMap((change, index): DiffLine[] => {
      const heading: DiffLine = { type: 'folded', text: `Edit ${index + 1} of ${changes.length}` };
      return changes.length > 1 ? [heading, ...numberedLinesOf(change)] : numberedLinesOf(change);
    }),
  );
  return (
    <div class="tool">
      <button type="button" class="tool-head" aria-expanded={isOpen} onClick={() => setOpen(!isOpen)}>
        <span class="tool-title mono">
          <Literal text={path} />
        </span>
        <Tally lines={lines} />
        <Icon name="chevron" />
      </button>
      {isOpen && (
        <div class="diff">
          <DiffLines lines={lines} previewLines={PREVIEW_LINES} />
        </div>
      )}
    </div>
  );
}
