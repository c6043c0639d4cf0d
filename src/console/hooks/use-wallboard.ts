import { useEffect } from 'preact/hooks';

/** Sets large type, and keeps the screen awake where the browser allows it, which is over HTTPS and on localhost. */
export function useWallboard(isWallboard: boolean): void {
  useEffect(() => {
    if (!isWallboard) return;
    let lock: Promise<WakeLockSentinel | undefined> | undefined;
    const stayAwake = (): void => {
      if (!document.hidden) lock = navigator.wakeLock?.request('screen').catch(() => undefined);
    };
    document.documentElement.classList.add('wallboard');
    document.addEventListener('visibilitychange', stayAwake);
    stayAwake();
    return () => {
      document.documentElement.classList.remove('wallboard');
      document.removeEventListener('visibilitychange', stayAwake);
      void lock?.then((held) => held?.release());
    };
  }, [isWallboard]);
}
