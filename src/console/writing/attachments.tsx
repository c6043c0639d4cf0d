// The attachments of a draft, and the buttons that add images.
import type { JSX } from 'preact';
import { useRef } from 'preact/hooks';
import { imageOfBlock, textOfBlock } from '../model/content.js';
import type { Carried, ImageBlock } from '../model/draft.js';
import { label } from '../text/hidden.js';
import { Icon } from '../views/common/icon.js';
import { Picture } from '../views/content/picture.js';

interface Props {
  images: readonly ImageBlock[];
  isScaling: boolean;
  onRemove(image: ImageBlock): void;
}

export function AttachedImages({ images, isScaling, onRemove }: Props): JSX.Element | null {
  if (images.length === 0 && !isScaling) return null;
  return (
    <ul class="attached" aria-label="Attached images">
      {images.map((image, index) => (
        <li>
          <Picture source={imageOfBlock(image) ?? ''} />
          <button type="button" class="remove" aria-label={`Remove image ${index + 1}`} onClick={() => onRemove(image)}>
            <Icon name="cross" />
          </button>
        </li>
      ))}
      {isScaling && <li class="standing">Scaling…</li>}
    </ul>
  );
}

export function CarriedFiles({
  files,
  onRemove,
}: {
  files: readonly Carried[];
  onRemove(file: Carried): void;
}): JSX.Element | null {
  if (files.length === 0) return null;
  return (
    <ul class="carried" aria-label="Other attachments">
      {files.map((file, index) => (
        <li>
          <bdi class="ellipsis standing">{label(textOfBlock(file.block))}</bdi>
          <button
            type="button"
            class="icon-button"
            aria-label={`Remove attachment ${index + 1}`}
            onClick={() => onRemove(file)}
          >
            <Icon name="cross" />
          </button>
        </li>
      ))}
    </ul>
  );
}

/** Android's picker has no camera in it, so the camera has a button of its own. */
export function ImageButton({ isCamera, onFiles }: { isCamera?: boolean; onFiles(files: File[]): void }): JSX.Element {
  const input = useRef<HTMLInputElement>(null);
  const name = isCamera ? 'Take a photo' : 'Attach images';
  return (
    <>
      <button
        type="button"
        class={isCamera ? 'icon-button touch-only' : 'icon-button'}
        aria-label={name}
        title={name}
        onClick={() => input.current?.click()}
      >
        <Icon name={isCamera ? 'camera' : 'image'} />
      </button>
      <input
        ref={input}
        type="file"
        hidden
        accept="image/*"
        multiple={!isCamera}
        capture={isCamera ? 'environment' : undefined}
        onChange={({ currentTarget }) => {
          onFiles([...(currentTarget.files ?? [])]);
          // Otherwise choosing the same file again is no change.
          currentTarget.value = '';
        }}
      />
    </>
  );
}
