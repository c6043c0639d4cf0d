import { useEffect, useState } from 'preact/hooks';

// Not one timer for midnight, since timers stand still while a device sleeps.
const CHECK_MS = 30_000;

/** Today as `toDateString` gives it, kept current in a page that stays open overnight. */
export function useToday(): string {
  const [, setDay] = useState(today);
  useEffect(() => {
    const timer = setInterval(() => setDay(today()), CHECK_MS);
    return () => clearInterval(timer);
  }, []);
  return today();
}

function today(): string {
  return new Date().toDateString();
}
