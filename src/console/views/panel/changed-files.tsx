// One view of what the conversation did to the project's files.
import type { JSX } from 'preact';
import { useState } from 'preact/hooks';
import { Loaded } from '../../load-screens.js';
import { type ChangedFile, changedFiles } from '../../model/changed-files.js';
import type { RoomState } from '../../model/room-state.js';
import { count } from '../../model/wording.js';
import { Drawer } from '../common/drawer.js';
import { Icon } from '../common/icon.js';

export function ChangedFiles({ room: { conversation, context } }: { room: RoomState }): JSX.Element | null {
  // As they stood when the view was opened, so that nothing moves or is compared again under the reader.
  const [shown, setShown] = useState<ChangedFile[]>();
  const files = changedFiles(conversation.slice(0, conversation.endId), context?.cwd ?? '');
  if (files.length === 0 && !shown) return null;
  return (
    <>
      <button
        type="button"
        class="files-button"
        aria-label={`${count(files.length, 'file')} changed`}
        onClick={() => setShown(files)}
      >
        <Icon name="edit" />
        {count(files.length, 'file')}
      </button>
      {shown && (
        <Drawer name="Changed files" isWide onClose={() => setShown(undefined)}>
          <div class="changed-files">
            <h2>{count(shown.length, 'file')} changed</h2>
            <p class="standing">
              From the agent's edits{conversation.isTruncated && ' that this page still holds'}. What a command changed
              is not listed.
            </p>
            <Loaded>{({ FileList }) => <FileList files={shown} />}</Loaded>
          </div>
        </Drawer>
      )}
    </>
  );
}
