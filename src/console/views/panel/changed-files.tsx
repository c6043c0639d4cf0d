// One view of what the conversation did to the project's files.
import type { JSX } from 'preact';
import { useEffect, useState } from 'preact/hooks';
import { Loaded } from '../../load-screens.js';
import { type ChangedFile, changedFiles } from '../../model/changed-files.js';
import { count } from '../../model/wording.js';
import type { RoomClient } from '../../room-client.js';
import { Drawer } from '../common/drawer.js';
import { Icon } from '../common/icon.js';

export function ChangedFiles({ client }: { client: RoomClient }): JSX.Element | null {
  const { conversation, context } = client.room;
  // As they stood when the view was opened, so that nothing moves or is compared again under the reader.
  const [shown, setShown] = useState<ChangedFile[]>();
  const filesSoFar = (): ChangedFile[] =>
    changedFiles(conversation.slice(conversation.firstId, conversation.endId), context?.cwd ?? '');
  const files = filesSoFar();
  const isPartial = conversation.earlierSeq !== undefined;
  useEffect(() => {
    let isOpen = shown !== undefined;
    const readAll = async (): Promise<void> => {
      while (isOpen && conversation.earlierSeq !== undefined && (await client.loadEarlier()));
      if (isOpen) setShown(filesSoFar());
    };
    if (isPartial) void readAll();
    return () => {
      isOpen = false;
    };
  }, [shown === undefined]);
  if (files.length === 0 && !isPartial && !shown) return null;
  const amount = !isPartial ? count(files.length, 'file') : files.length > 0 ? `${files.length}+ files` : 'Files';
  return (
    <>
      <button type="button" class="files-button" aria-label={`${amount} changed`} onClick={() => setShown(files)}>
        <Icon name="edit" />
        {amount}
      </button>
      {shown && (
        <Drawer name="Changed files" isWide onClose={() => setShown(undefined)}>
          <div class="changed-files">
            <h2>{count(shown.length, 'file')} changed</h2>
            <p class="standing">
              From the agent's edits
              {isPartial ? ' in the latest turns' : conversation.isTruncated && ' that are still kept'}. What a command
              changed is not listed. {isPartial && (client.earlierProblem ?? 'Reading earlier turns…')}
            </p>
            <Loaded>{({ FileList }) => <FileList files={shown} />}</Loaded>
          </div>
        </Drawer>
      )}
    </>
  );
}
