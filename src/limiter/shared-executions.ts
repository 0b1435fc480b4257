import type { Caller, Execution } from './execution.js';

/** One caller's part in a shared execution, which it handles as if it had the execution to itself. */
type Seat = Pick<Execution, 'start' | 'cancel'>;

interface Shared {
  readonly execution: Execution;
  readonly callers: Set<Caller>;
  /** Replayed to a caller that joins late. */
  readonly values: unknown[];
}

/** Lets calls with an equal `dedupe` id share one execution, which is cancelled only when all have left. */
export class SharedExecutions {
  readonly #byId = new Map<unknown, Shared>();

  join(id: unknown, caller: Caller, create: (all: Caller) => Execution): Seat {
    const existing = this.#byId.get(id);
    const shared = existing ?? this.#open(id, create);
    const { execution, callers, values } = shared;
    callers.add(caller);
    return {
      start: terms => {
        if (existing) for (const value of [...values]) caller.next?.(value);
        else execution.start(terms);
      },
      cancel: reason => {
        if (!callers.delete(caller) || callers.size > 0 || this.#byId.get(id) !== shared) return;
        this.#byId.delete(id);
        execution.cancel(reason);
      },
    };
  }

  #open(id: unknown, create: (all: Caller) => Execution): Shared {
    const callers = new Set<Caller>();
    const values: unknown[] = [];
    const end = (tell: (caller: Caller) => void): void => {
      if (this.#byId.get(id) === shared) this.#byId.delete(id);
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
