// Which entries are in the DOM. The window follows the end of the conversation until the reader scrolls away.
import type { RefObject } from 'preact';
import { useEffect, useLayoutEffect, useRef, useState } from 'preact/hooks';
import type { Conversation } from '../model/conversation.js';

interface Span {
  readonly from: number;
  readonly to: number;
}

export interface ScrollWindow extends Span {
  readonly scroller: RefObject<HTMLDivElement | null>;
  readonly isFollowing: boolean;
  onScroll(): void;
  showEarlier(): void;
  follow(): void;
}

const FOLLOWED = 40;
const STEP = 12;
const MOST_SHOWN = 120;
const AT_END_PX = 24;
const AT_REST_MS = 150;
const SCREENS_AT_REST = 4;
const LOAD_AHEAD = 3 * STEP;
const MOST_LOADS_TO_FILL = 4;

/** `loadEarlier` is called ahead of time, as the reader nears the first entry. */
export function useScrollWindow(conversation: Conversation, loadEarlier: () => void): ScrollWindow {
  const { firstId, endId } = conversation;
  const scroller = useRef<HTMLDivElement | null>(null);
  /** Absent while following. */
  const held = useRef<Span | undefined>(undefined);
  const lastTop = useRef(0);
  const [, setRevision] = useState(0);
  const hold = (span: Span | undefined): void => {
    held.current = span;
    if (!span) conversation.endAllowance();
    setRevision((revision) => revision + 1);
  };

  const latest = { from: Math.max(firstId, endId - FOLLOWED), to: endId };
  const shown = useRef<Span>(latest);
  const box = scroller.current;
  // The scroll event comes a frame late, and a fast stream would have pulled the reader back down by then.
  if (!held.current && box && hasLeftEnd(box, lastTop.current)) held.current = shown.current;
  if (held.current && held.current.to <= firstId) held.current = undefined;
  const from = Math.max(firstId, (held.current ?? latest).from);
  const to = Math.min(endId, from + MOST_SHOWN);
  shown.current = { from, to };
  if (held.current) held.current = shown.current;

  // Not every browser keeps its place when content above the viewport comes or goes.
  const anchor = held.current && box ? firstInView(box) : undefined;
  const anchorTop = anchor?.offsetTop ?? 0;
  const pin = (): void => {
    const element = scroller.current;
    if (!element || held.current) return;
    element.scrollTop = element.scrollHeight;
    lastTop.current = element.scrollTop;
  };
  useLayoutEffect(() => {
    if (box && anchor?.isConnected && anchor.offsetTop !== anchorTop) box.scrollTop += anchor.offsetTop - anchorTop;
    pin();
  });
  useEffect(() => {
    const observer = new ResizeObserver(pin);
    if (scroller.current) observer.observe(scroller.current);
    // An image has no height until it is decoded. Its `load` does not bubble.
    scroller.current?.addEventListener('load', pin, true);
    return () => observer.disconnect();
  }, []);

  const showEarlier = (): void => hold({ from: from - STEP, to });
  // WebKit ends a running scroll when a script moves it, so earlier entries are added ahead of need, at rest.
  const resting = useRef<ReturnType<typeof setTimeout> | undefined>(undefined);
  const atRest = useRef(() => {});
  atRest.current = () => {
    const element = scroller.current;
    if (!element || !held.current || from <= firstId) return;
    const hasRoom = to - from + STEP <= MOST_SHOWN || element.scrollTop < distanceToEnd(element);
    if (hasRoom && element.scrollTop < element.clientHeight * SCREENS_AT_REST) showEarlier();
  };
  const loadsToFill = useRef(0);
  useEffect(() => {
    const element = scroller.current;
    if (!element) return;
    if (held.current) {
      if (from - firstId < LOAD_AHEAD) loadEarlier();
      // A reader who has reached the top cannot scroll to ask for more.
      if (from > firstId && element.scrollTop < 1) showEarlier();
    } else if (element.scrollHeight <= element.clientHeight && loadsToFill.current++ < MOST_LOADS_TO_FILL) {
      loadEarlier();
    }
  }, [from, firstId, conversation.earlierSeq, !held.current]);
  return {
    from,
    to,
    scroller,
    isFollowing: !held.current,
    showEarlier,
    follow() {
      lastTop.current = 0;
      hold(undefined);
    },
    onScroll() {
      const element = scroller.current;
      if (!element) return;
      clearTimeout(resting.current);
      resting.current = setTimeout(() => atRest.current(), AT_REST_MS);
      const reach = element.clientHeight * 1.5;
      if (!held.current) {
        if (hasLeftEnd(element, lastTop.current)) hold(shown.current);
      } else if (to === endId && distanceToEnd(element) < AT_END_PX) {
        lastTop.current = 0;
        hold(undefined);
      } else if (element.scrollTop < reach && from > firstId) {
        showEarlier();
      } else if (distanceToEnd(element) < reach && to < endId) {
        hold({ from: from + STEP, to });
      }
    },
  };
}

function distanceToEnd({ scrollHeight, scrollTop, clientHeight }: HTMLElement): number {
  return scrollHeight - scrollTop - clientHeight;
}

function hasLeftEnd(element: HTMLElement, lastTop: number): boolean {
  return element.scrollTop < lastTop - 1 && distanceToEnd(element) >= AT_END_PX;
}

function firstInView(element: HTMLElement): HTMLElement | undefined {
  const entries = [...element.querySelectorAll<HTMLElement>('.entry')];
  return entries.find(({ offsetTop, offsetHeight }) => offsetTop + offsetHeight > element.scrollTop);
}
