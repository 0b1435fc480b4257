import type { StoreHost } from '../../limiter/store/store.js';
import type { Command, Settle, Topic } from '../protocol/command.js';
import type { Protocol } from '../protocol/protocol.js';
import type { WakeChannel } from '../protocol/wake-channel.js';

/** How often a waiter asks again when nothing can wake it. */
const POLL = 100;

/** The lines in which this process waits, and how it learns that its turn has come. */
export class Lines implements Topic {
  /** Whether some process may not publish. */
  #isMuted = false;
  /** Every command tests this, until one finds that it may. */
  #mayPublish = false;
  #isDegraded = false;
  /** A wake-up can overtake the reply that it is meant to cut short, so meanwhile it is held. */
  #held: (() => void)[] | undefined;
  readonly #keys = new Map<string, unknown>();
  readonly #leaving = new Set<string>();

  constructor(
    private readonly protocol: Protocol,
    private readonly host: StoreHost,
    private readonly channel: WakeChannel,
    private readonly onNews: () => void,
  ) {}

  get hasNews(): boolean {
    return this.#leaving.size > 0;
  }

  get canBeWoken(): boolean {
    return this.channel.isOpen && !this.#isMuted;
  }

  write(command: Command): Settle {
    command.testsChannels = !this.#mayPublish;
    for (const scope of command.reserveFor(this.#leaving, scope => scope)) {
      this.#leaving.delete(scope);
      command.leaving.push(command.placeOf(scope));
    }
    return reply => {
      if (!reply) return;
      if (command.testsChannels) this.#mayPublish = reply.muteError === undefined;
      if (reply.muteError) this.degrade(new Error(`Redis refused PUBLISH: ${reply.muteError}`));
      if (reply.isMuted && this.canBeWoken) this.wakeAll();
      this.#isMuted = reply.isMuted;
    };
  }

  holdWakeUps(): void {
    this.#held = [];
  }

  releaseWakeUps(): void {
    const held = this.#held ?? [];
    this.#held = undefined;
    for (const wakeUp of held) this.#unlessHeld(wakeUp);
  }

  /** With no `wait`, Redis has served this process there. */
  update(scope: string, key: unknown, wait: number | undefined): void {
    if (wait === undefined) {
      this.#keys.delete(scope);
      return;
    }
    const { beat } = this.protocol;
    this.#keys.set(scope, key);
    this.#leaving.delete(scope);
    // A wait for a holder to finish is never over two beats. A longer one is for time, and is seldom cut short.
    const longest = this.canBeWoken ? Infinity : wait <= 2 * beat ? POLL : beat;
    this.host.sleep(key, Math.min(longest, this.#lessTravel(wait)));
    this.channel.open();
  }

  wake(scope: string, wait = 0): void {
    const waitHere = this.#lessTravel(wait);
    this.#unlessHeld(() => {
      if (!this.#keys.has(scope)) return;
      const key = this.#keys.get(scope);
      if (this.host.waiting(key) > 0) this.host.wake(key, waitHere);
      else this.#leave(scope);
    });
  }

  wakeAll(): void {
    this.#unlessHeld(() => {
      if (this.#keys.size > 0) this.host.atomically(() => [...this.#keys.keys()].forEach(scope => this.wake(scope)));
    });
  }

  leaveAll(): void {
    for (const scope of this.#keys.keys()) this.#leave(scope);
  }

  /** Reports, once, that waiters have to poll. */
  degrade(error: unknown): void {
    if (!this.#isDegraded) this.host.report({ type: 'degraded', error });
    this.#isDegraded = true;
  }

  #unlessHeld(wakeUp: () => void): void {
    if (this.#held) this.#held.push(wakeUp);
    else wakeUp();
  }

  /** So that the next request reaches Redis just as the wait ends. */
  #lessTravel(wait: number): number {
    return Math.max(0, wait - Math.floor(0.9 * this.protocol.trips.fastest));
  }

  #leave(scope: string): void {
    const key = this.#keys.get(scope);
    this.#keys.delete(scope);
    this.#leaving.add(scope);
    this.onNews();
    this.host.wake(key, 0);
  }
}
