import type { Cancel } from './clock.js';

/** One listener for each signal, however many calls share it, since Node warns from the eleventh. */
const watched = new WeakMap<AbortSignal, Set<() => void>>();

function notify(this: AbortSignal): void {
  for (const onAbort of [...(watched.get(this) ?? [])]) onAbort();
}

/** `onAbort` must not throw. */
export function watchAbort(signal: AbortSignal, onAbort: () => void): Cancel {
  const watches = watched.get(signal) ?? new Set();
  if (watches.size === 0) signal.addEventListener('abort', notify);
  watched.set(signal, watches.add(onAbort));
  return () => {
    if (watches.delete(onAbort) && watches.size === 0) signal.removeEventListener('abort', notify);
  };
}
