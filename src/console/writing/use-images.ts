import { useState } from 'preact/hooks';
import { messageOf } from '../../common/errors.js';
import { loadScreens } from '../load-screens.js';
import { isImage } from '../model/draft.js';
import { NO_IMAGES, type RoomClient } from '../room-client.js';
import type { ChangeDraft } from './use-draft.js';

const MOST_IMAGES = 8;

export interface Images {
  readonly isScaling: boolean;
  /** Adds those that it can to the draft, and reports the others. */
  attach(files: readonly File[]): Promise<void>;
}

export function useImages(client: RoomClient, change: ChangeDraft): Images {
  const [batches, setBatches] = useState(0);
  const add = async (file: File): Promise<void> => {
    if (client.room.takesImages === false) throw new Error(NO_IMAGES);
    const image = await (await loadScreens()).scaleImage(file);
    change(({ attachments }) => {
      if (attachments.filter(isImage).length < MOST_IMAGES) return { attachments: [...attachments, image] };
      throw new Error(`A prompt holds ${MOST_IMAGES} images. Send the others with the next one.`);
    });
  };
  return {
    isScaling: batches > 0,
    async attach(files) {
      const problems = new Set<string>();
      setBatches((count) => count + 1);
      // One at a time, since a decoded photo can take hundreds of megabytes.
      for (const file of files) await add(file).catch((error: unknown) => problems.add(messageOf(error)));
      setBatches((count) => count - 1);
      client.report([...problems].join(' ') || undefined);
    },
  };
}
