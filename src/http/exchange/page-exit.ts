import type { Cancel } from '../../support/clock.js';
import { ignore } from '../../support/ignore.js';

/** Calls back when the page may be about to go, or at once if it is. A hidden page can be closed with no further event. */
export function onPageExit(action: () => void): Cancel {
  const { window, document } = globalThis as Partial<typeof globalThis>;
  if (!window || !document) return ignore;
  const check = (event: Event | undefined): void => {
    if (document.visibilityState === 'hidden' || /^(pagehide|(before)?unload)$/.test(event?.type ?? '')) action();
  };
  const types = ['pagehide', 'visibilitychange'];
  for (const type of types) window.addEventListener(type, check);
  // eslint-disable-next-line @typescript-eslint/no-deprecated -- A listener added during its event does not hear it.
  check(window.event);
  return () => types.forEach(type => window.removeEventListener(type, check));
}
