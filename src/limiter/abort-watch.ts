import type { Cancel } from '../support/clock.js';
import type { Gate } from '../task/gate.js';

interface Watcher {
  readonly gate: Gate;
  readonly onAbort: () => void;
}

/** One listener for each signal, however many calls share it, since Node warns from the eleventh. */
const watched = new WeakMap<AbortSignal, Set<Watcher>>();

function notify(this: AbortSignal): void {
  const watchers = [...(watched.get(this) ?? [])];
  // Locked, or the slot of one aborted call would start the next.
  for (const { gate } of watchers) gate.lock();
  for (const { onAbort } of watchers) onAbort();
  for (const { gate } of watchers) gate.unlock();
}

export function watchAbort(signal: AbortSignal, gate: Gate, onAbort: () => void): Cancel {
  const watcher = { gate, onAbort };
  const watchers = watched.get(signal) ?? new Set();
  if (watchers.size === 0) {
    watched.set(signal, watchers);
    signal.addEventListener('abort', notify);
  }
  watchers.add(watcher);
  return () => {
    if (watchers.delete(watcher) && watchers.size === 0) signal.removeEventListener('abort', notify);
  };
}
