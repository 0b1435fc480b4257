import type { Cancel } from '../../support/clock.js';
import type { Gate } from '../../task/call.js';

interface Watch {
  readonly gate: Gate;
  readonly onAbort: () => void;
}

/** One listener for each signal, however many calls share it, since Node warns from the eleventh. */
const watched = new WeakMap<AbortSignal, Set<Watch>>();

function notify(this: AbortSignal): void {
  const watches = [...(watched.get(this) ?? [])];
  const gates = [...new Set(watches.map(({ gate }) => gate))];
  // As one change at every gate, or the slot of one aborted call would start the next.
  const abortAll = (): void => {
    const gate = gates.pop();
    if (gate) gate.atomically(abortAll);
    else for (const { onAbort } of watches) onAbort();
  };
  abortAll();
}

/** `onAbort` must not throw. */
export function watchAbort(signal: AbortSignal, gate: Gate, onAbort: () => void): Cancel {
  const watch = { gate, onAbort };
  const watches = watched.get(signal) ?? new Set();
  if (watches.size === 0) signal.addEventListener('abort', notify);
  watched.set(signal, watches.add(watch));
  return () => {
    if (watches.delete(watch) && watches.size === 0) signal.removeEventListener('abort', notify);
  };
}
