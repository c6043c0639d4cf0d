// Keeps a control from taking a press that was aimed at whatever was there before it.
import type { RefObject } from 'preact';
import { useEffect, useState } from 'preact/hooks';

const STEADY_MS = 800;
const CHECK_MS = 100;

const pointersDown = new Set<number>();
addEventListener('pointerdown', ({ pointerId }) => pointersDown.add(pointerId), true);
for (const type of ['pointerup', 'pointercancel'] as const) {
  addEventListener(type, ({ pointerId }) => pointersDown.delete(pointerId), true);
}
// A context menu swallows the release.
for (const type of ['contextmenu', 'blur']) addEventListener(type, () => pointersDown.clear());

/** True once the element has been visible, in one place and left alone, for long enough to be noticed. */
export function useSteady(ref: RefObject<HTMLElement | null>): boolean {
  const [isSteady, setSteady] = useState(false);
  useEffect(() => {
    let place = '';
    let since = 0;
    let wasSteady = false;
    const unsettle = (): void => {
      since = performance.now();
      wasSteady = false;
      setSteady(false);
    };
    const check = (): void => {
      const { top, bottom, left } = ref.current?.getBoundingClientRect() ?? new DOMRect();
      const now = [top, bottom, left].map(Math.round).join();
      const dialog = document.querySelector('dialog[open]');
      const isCovered = document.hidden || (dialog !== null && !dialog.contains(ref.current));
      if (now !== place || isCovered || (!wasSteady && pointersDown.size > 0)) unsettle();
      place = now;
      wasSteady = performance.now() - since >= STEADY_MS;
      setSteady(wasSteady);
    };
    const timer = setInterval(check, CHECK_MS);
    const listening = new AbortController();
    const options = { capture: true, signal: listening.signal };
    addEventListener('pointerdown', () => (wasSteady ? check() : unsettle()), options);
    document.addEventListener('visibilitychange', unsettle, options);
    check();
    return () => {
      clearInterval(timer);
      listening.abort();
    };
  }, [ref]);
  return isSteady;
}
