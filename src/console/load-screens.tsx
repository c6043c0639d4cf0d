// Fetches `screens.ts` the first time that any of it is needed.
import type { JSX } from 'preact';
import { useLayoutEffect, useState } from 'preact/hooks';

type Screens = typeof import('./screens.js');

const NOT_LOADED = 'Part of the console did not load: amux is out of reach, or was updated. Reload the page.';

let loaded: Screens | undefined;

export async function loadScreens(): Promise<Screens> {
  loaded ??= await import('./screens.js').catch(() => undefined);
  if (!loaded) throw new Error(NOT_LOADED);
  return loaded;
}

export function Loaded({ children }: { children(screens: Screens): JSX.Element }): JSX.Element | null {
  const [hasSettled, setSettled] = useState(false);
  useLayoutEffect(() => {
    const settle = (): void => setSettled(true);
    if (!loaded) loadScreens().then(settle, settle);
  }, []);
  if (loaded) return children(loaded);
  // A browser remembers a failed import for as long as the page lives.
  return hasSettled ? (
    <div class="alert not-loaded" role="alert">
      <p>{NOT_LOADED}</p>
      <button type="button" class="button" onClick={() => location.reload()}>
        Reload
      </button>
    </div>
  ) : null;
}
