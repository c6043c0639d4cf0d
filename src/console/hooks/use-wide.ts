import { useEffect, useState } from 'preact/hooks';

const WIDE = matchMedia('(min-width: 960px)');

/** Whether there is room for the side panel beside the conversation. */
export function useWide(): boolean {
  const [isWide, setWide] = useState(WIDE.matches);
  useEffect(() => {
    const update = (): void => setWide(WIDE.matches);
    WIDE.addEventListener('change', update);
    return () => WIDE.removeEventListener('change', update);
  }, []);
  return isWide;
}
