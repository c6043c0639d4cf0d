// Where a prompt is written. It stays, across reloads too, until amux has accepted it.

import type { JSX } from 'preact';
import { useLayoutEffect, useRef, useState } from 'preact/hooks';
import { blocksOf, draftOf, isCarried, isImage, joinDrafts, withoutSent } from '../../model/draft.js';
import type { Context } from '../../model/room-state.js';
import type { RoomClient } from '../../room-client.js';
import { asPlainText } from '../../text/prompt.js';
import { AttachedImages, CarriedFiles, ImageButton } from '../../writing/attachments.js';
import { ModelPicker } from '../../writing/model-picker.js';
import { PromptBox } from '../../writing/prompt-box.js';
import { useDraft } from '../../writing/use-draft.js';
import { useImages } from '../../writing/use-images.js';

type Send = (blocks: readonly unknown[]) => Promise<boolean>;

export function Composer({ client, context }: { client: RoomClient; context: Context }): JSX.Element {
  const { room } = client;
  const box = useRef<HTMLTextAreaElement>(null);
  const [draft, change] = useDraft(context);
  const { isScaling, attach } = useImages(client, change);
  const [isSending, setSending] = useState(false);
  const [refused, setRefused] = useState<{ text: string; send: Send }>();
  const plainText = refused?.text === draft.text && !room.may('administer') ? asPlainText(draft.text) : undefined;
  const canSend = client.isLive && !isSending && !isScaling && blocksOf(draft).length > 0;
  const canInterrupt = room.turn !== undefined && room.may('interrupt', room.turn.author?.identity ?? '');

  useLayoutEffect(() => {
    for (const returned of room.returned.splice(0)) change((current) => joinDrafts(current, draftOf(returned)));
  });

  const submit = async (send: Send, text = draft.text): Promise<void> => {
    if (!canSend) return;
    setSending(true);
    const wasAccepted = await send(blocksOf({ ...draft, text }));
    setRefused(wasAccepted ? undefined : { text: draft.text, send });
    setSending(false);
    if (wasAccepted) change((current) => withoutSent(current, draft));
  };
  const prompt = (event: Event): void => {
    event.preventDefault();
    void submit((blocks) => client.prompt(blocks));
  };
  const remove = (attachment: unknown): void => {
    change(({ attachments }) => ({ attachments: attachments.filter((each) => each !== attachment) }));
    box.current?.focus();
  };
  const takeFiles = (event: Event, transfer: DataTransfer | null): void => {
    if (!transfer?.files.length) return;
    event.preventDefault();
    void attach([...transfer.files]);
  };

  return (
    <form
      class="composer"
      aria-busy={isSending}
      onSubmit={prompt}
      onPaste={(event) => isCopiedText(event.clipboardData) || takeFiles(event, event.clipboardData)}
      onDragOver={(event) => event.dataTransfer?.types.includes('Files') && event.preventDefault()}
      onDrop={(event) => takeFiles(event, event.dataTransfer)}
    >
      <AttachedImages images={draft.attachments.filter(isImage)} isScaling={isScaling} onRemove={remove} />
      <CarriedFiles files={draft.attachments.filter(isCarried)} onRemove={remove} />
      <PromptBox client={client} box={box} text={draft.text} change={change} onSend={prompt} />
      {/* biome-ignore lint/a11y/noStaticElementInteractions: a press only leaves the focus, and a phone's keyboard, in the box */}
      <div class="actions" onMouseDown={(event) => event.target instanceof HTMLSelectElement || event.preventDefault()}>
        <div class="tools">
          {room.takesImages !== false && (
            <>
              <ImageButton onFiles={attach} />
              <ImageButton isCamera onFiles={attach} />
            </>
          )}
          <ModelPicker client={client} />
        </div>
        {refused && plainText && (
          <button type="button" class="button" disabled={!canSend} onClick={() => submit(refused.send, plainText)}>
            Send as plain text
          </button>
        )}
        {canInterrupt && (
          <>
            <button
              type="button"
              class="button plain stop"
              disabled={!client.isLive || room.turn?.isStopping}
              onClick={() => client.stop()}
            >
              Stop
            </button>
            <button
              type="button"
              class="button plain"
              title="Interrupt the agent with this correction"
              disabled={!canSend}
              onClick={() => submit((blocks) => client.steer(blocks))}
            >
              Steer
            </button>
          </>
        )}
        <button type="submit" class="button primary" disabled={!canSend}>
          {room.turn ? 'Queue' : 'Send'}
        </button>
      </div>
    </form>
  );
}

/** A spreadsheet or a word processor puts a picture of the copied text on the clipboard too. */
function isCopiedText(clipboard: DataTransfer | null): boolean {
  return ['text/plain', 'text/html'].every((type) => clipboard?.types.includes(type));
}
