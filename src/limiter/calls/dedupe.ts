import type { Caller, Handle } from './caller.js';

type MakeCall = (all: Caller) => Handle;

/** Lets callers with an equal `dedupe` id share one call, which is cancelled only when all have left. */
export class Dedupe {
  readonly #byId = new Map<unknown, SharedCall>();

  join(id: unknown, caller: Caller, makeCall: MakeCall): Handle {
    const existing = this.#byId.get(id);
    // Whoever asks again on hearing an answer, as a poll does, wants a newer one.
    if (existing && !existing.isDelivering) return existing.join(caller);
    const shared: SharedCall = new SharedCall(caller, makeCall, () => {
      if (this.#byId.get(id) === shared) this.#byId.delete(id);
    });
    this.#byId.set(id, shared);
    return shared.lead(caller);
  }
}

class SharedCall {
  isDelivering = false;
  readonly #callers = new Set<Caller>();
  /** Replayed to a caller that joins late. */
  readonly #values: unknown[] = [];
  readonly #handle: Handle;
  readonly #forget: () => void;

  constructor({ work, hearing }: Caller, makeCall: MakeCall, forget: () => void) {
    this.#forget = forget;
    this.#handle = makeCall({
      work,
      hearing,
      next: value => {
        this.#values.push(value);
        for (const caller of [...this.#callers]) this.#deliver(caller, value);
      },
      resolve: () => this.#end(caller => caller.resolve(this.#values.at(-1))),
      reject: error => this.#end(caller => caller.reject(error)),
    });
  }

  lead(caller: Caller): Handle {
    return this.#add(caller, () => this.#handle.start());
  }

  join(caller: Caller): Handle {
    const { call } = this.#handle;
    // The slot is kept for whichever caller takes longest to hear.
    if (caller.hearing === 'abortable' || call.hearing === 'at once') call.hearing = caller.hearing;
    return this.#add(caller, () => {
      for (const value of [...this.#values]) this.#deliver(caller, value);
    });
  }

  #add(caller: Caller, start: () => void): Handle {
    this.#callers.add(caller);
    const leave = (reason: unknown): void => {
      if (!this.#callers.delete(caller) || this.#callers.size > 0) return;
      this.#forget();
      this.#handle.leave(reason);
    };
    return { call: this.#handle.call, start, leave };
  }

  #deliver(caller: Caller, value: unknown): void {
    const wasDelivering = this.isDelivering;
    this.isDelivering = true;
    // The callers of a shared call are shielded, so this does not throw.
    caller.next?.(value);
    this.isDelivering = wasDelivering;
  }

  #end(tell: (caller: Caller) => void): void {
    const callers = [...this.#callers];
    this.#callers.clear();
    this.#forget();
    callers.forEach(tell);
  }
}
