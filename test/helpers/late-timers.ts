import { VirtualTime } from './virtual-time.js';

/** Virtual time in which every timer fires `lateness` ms late. */
export class LateTime extends VirtualTime {
  constructor(readonly lateness) {
    super();
  }

  schedule(action, delay = 0) {
    return super.schedule(action, delay + this.lateness);
  }
}

/** While `run` lasts, the host's timers fire `lateness` ms late and I/O comes on time, as in a busy process. */
export async function withLateTimers(lateness, run) {
  const { setTimeout, setInterval } = globalThis;
  const late =
    set =>
    (action, delay = 0, ...args) =>
      set(action, Math.min(delay + lateness, 2 ** 31 - 1), ...args);
  Object.assign(globalThis, { setTimeout: late(setTimeout), setInterval: late(setInterval) });
  try {
    return await run();
  } finally {
    Object.assign(globalThis, { setTimeout, setInterval });
  }
}
