import type { ComponentChildren, JSX } from 'preact';
import { useLayoutEffect, useRef } from 'preact/hooks';
import { Icon } from './icon.js';

/** A modal dialog, so the browser looks after focus, Escape and what lies behind it. */
export function Drawer({ children, onClose }: { children: ComponentChildren; onClose(): void }): JSX.Element {
  const dialog = useRef<HTMLDialogElement>(null);
  useLayoutEffect(() => dialog.current?.showModal(), []);
  const close = (): void => dialog.current?.close();
  return (
    // biome-ignore lint/a11y/useKeyWithClickEvents: this is the backdrop, and Escape does the same
    <dialog
      class="drawer"
      aria-label="Room details"
      ref={dialog}
      onClose={onClose}
      onClick={({ target }) => target === dialog.current && close()}
    >
      <button type="button" class="icon-button" aria-label="Close" onClick={close}>
        <Icon name="cross" />
      </button>
      {children}
    </dialog>
  );
}
