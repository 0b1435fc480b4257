import type { Caller } from './executor.js';

/** A caller's hold on an execution, whether its own or a shared one. */
export interface Seat {
  start(): void;
  leave(reason: unknown): void;
}

interface Shared {
  readonly execution: Seat;
  readonly callers: Set<Caller>;
  /** Replayed to a caller that joins late. */
  readonly values: unknown[];
}

/** Lets calls with an equal `dedupe` id share one execution, which is cancelled only when all have left. */
export class SharedExecutions {
  readonly #byId = new Map<unknown, Shared>();

  join(id: unknown, caller: Caller, create: (all: Caller) => Seat): Seat {
    const existing = this.#byId.get(id);
    const shared = existing ?? this.#open(id, create);
    const { execution, callers, values } = shared;
    callers.add(caller);
    return {
      start: () => {
        if (existing) for (const value of [...values]) caller.next?.(value);
        else execution.start();
      },
      leave: reason => {
        callers.delete(caller);
        if (callers.size > 0 || this.#byId.get(id) !== shared) return;
        this.#byId.delete(id);
        execution.leave(reason);
      },
    };
  }

  #open(id: unknown, create: (all: Caller) => Seat): Shared {
    const callers = new Set<Caller>();
    const values: unknown[] = [];
    const end = (tell: (caller: Caller) => void): void => {
      this.#byId.delete(id);
      callers.forEach(tell);
    };
    const execution = create({
      next: value => {
        values.push(value);
        for (const caller of [...callers]) caller.next?.(value);
      },
      resolve: value => end(caller => caller.resolve(value)),
      reject: error => end(caller => caller.reject(error)),
    });
    const shared = { execution, callers, values };
    this.#byId.set(id, shared);
    return shared;
  }
}
