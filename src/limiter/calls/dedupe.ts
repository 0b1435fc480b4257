import type { Hearing } from '../../task/call.js';
import type { Caller, Handle, Prepared, Work } from './caller.js';

type MakeCall = (all: Caller) => Handle;

/** Lets callers with an equal `dedupe` id share one call, which is cancelled only when all have left. */
export class Dedupe {
  readonly #byId = new Map<unknown, SharedCall>();

  join(id: unknown, caller: Caller, priority: number, makeCall: MakeCall): Prepared {
    const existing = this.#byId.get(id);
    // Whoever asks again on hearing an answer, as a poll does, wants a newer one.
    if (existing && !existing.isDelivering) return existing.join(caller, priority);
    const shared: SharedCall = new SharedCall(caller.work, makeCall, () => {
      if (this.#byId.get(id) === shared) this.#byId.delete(id);
    });
    this.#byId.set(id, shared);
    return shared.lead(caller);
  }
}

/** The one caller that the limiter sees, which passes on all that it hears. */
class SharedCall implements Caller {
  #hearing: Hearing = 'at once';
  #deliveries = 0;
  readonly #callers = new Set<Caller>();
  /** Replayed to a caller that joins late. */
  readonly #values: unknown[] = [];
  readonly #handle: Handle;
  readonly #forget: () => void;

  constructor(
    readonly work: Work,
    makeCall: MakeCall,
    forget: () => void,
  ) {
    this.#forget = forget;
    this.#handle = makeCall(this);
  }

  /** That of the caller who takes longest to hear. */
  get hearing(): Hearing {
    return this.#hearing;
  }

  get isDelivering(): boolean {
    return this.#deliveries > 0;
  }

  lead(caller: Caller): Prepared {
    return this.#add(caller, () => this.#handle.start());
  }

  join(caller: Caller, priority: number): Prepared {
    return this.#add(caller, () => {
      for (const value of [...this.#values]) this.#deliver(caller, value);
      this.#handle.raise(priority);
    });
  }

  readonly next = (value: unknown): void => {
    this.#values.push(value);
    for (const caller of [...this.#callers]) this.#deliver(caller, value);
  };

  readonly resolve = (): void => this.#end(caller => caller.resolve(this.#values.at(-1)));

  readonly reject = (error: unknown): void => this.#end(caller => caller.reject(error));

  #add(caller: Caller, start: () => void): Prepared {
    this.#callers.add(caller);
    if (this.#hearing === 'at once' || caller.hearing === 'abortable') this.#hearing = caller.hearing;
    const leave = (reason: unknown): void => {
      if (!this.#callers.delete(caller) || this.#callers.size > 0) return;
      this.#forget();
      this.#handle.leave(reason);
    };
    return { start, leave };
  }

  /** The callers of a shared call are shielded, so this does not throw. */
  #deliver(caller: Caller, value: unknown): void {
    this.#deliveries++;
    caller.next?.(value);
    this.#deliveries--;
  }

  #end(tell: (caller: Caller) => void): void {
    const callers = [...this.#callers];
    this.#callers.clear();
    this.#forget();
    callers.forEach(tell);
  }
}
