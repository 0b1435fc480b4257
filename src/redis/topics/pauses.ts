import { realTime } from '../../support/real-time.js';
import type { Command, Settle, Topic } from '../protocol/command.js';

/** The calls of `pauseFor` that Redis has yet to hear of. */
export class Pauses implements Topic {
  readonly #ends = new Map<string, number>();

  get hasNews(): boolean {
    return this.#ends.size > 0;
  }

  add(scope: string, end: number): void {
    this.#ends.set(scope, Math.max(this.#ends.get(scope) ?? 0, end));
  }

  write(command: Command): Settle {
    const sent = command.reserveFor(this.#ends, ([scope]) => scope);
    for (const [scope, end] of sent) {
      this.#ends.delete(scope);
      const duration = Math.min(Number.MAX_SAFE_INTEGER, Math.ceil(end - realTime.now()));
      command.pauses.push({ scope: command.placeOf(scope), duration });
    }
    return reply => {
      if (reply) return;
      for (const [scope, end] of sent) if (end > realTime.now()) this.add(scope, end);
    };
  }
}
