import type { Cancel } from '../support/clock.js';
import { outsideZones } from '../support/current-context.js';
import { realTime } from '../support/real-time.js';
import { warn } from '../support/warn.js';
import type { Valve } from './valve.js';

const WARN_AFTER = 10_000;
const ADVICE = 'If it runs inside a task that the same valve counts, give it a Valve of its own.';

interface Host {
  process?: Partial<Record<'on' | 'off', (event: 'beforeExit', listener: () => void) => void>>;
}

const stalled = new Set<(error: Error) => void>();

function failAll(): void {
  for (const fail of [...stalled])
    fail(new Error(`pull: the valve is closed, and nothing is left to open it. ${ADVICE}`));
}

/**
 * For a `pull` that may be waiting for the very task that it is part of. A slow stage looks the same, so that is only
 * a warning, until Node has nothing left to run and it is certain.
 */
export function watchForStall(valve: Valve, fail: (error: Error) => void): Cancel {
  const { process } = globalThis as Host;
  let cancelTimer: Cancel;
  const compareLater = (backlog: number): void => {
    const compare = (): void => {
      if (valve.backlog !== backlog) compareLater(valve.backlog);
      else
        warn(`pull has waited ${WARN_AFTER / 1000} s at a closed valve whose backlog stays at ${backlog}. ${ADVICE}`);
    };
    cancelTimer = outsideZones(() => realTime.after(WARN_AFTER, compare));
  };
  compareLater(valve.backlog);
  if (stalled.add(fail).size === 1) process?.on?.('beforeExit', failAll);
  return () => {
    cancelTimer();
    if (stalled.delete(fail) && stalled.size === 0) process?.off?.('beforeExit', failAll);
  };
}
