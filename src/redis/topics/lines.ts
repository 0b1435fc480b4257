import type { StoreHost } from '../../limiter/store/store.js';
import { OVERALL } from '../../support/key-text.js';
import type { Command, Settle, Topic } from '../protocol/command.js';
import type { Protocol } from '../protocol/protocol.js';
import { Subscription } from '../protocol/wake-channel.js';

/** How often a waiter asks again when nothing can wake it. */
const POLL = 100;

export interface LinesListener {
  onNews(): void;
  /** The store may have been reset. */
  onDoubt(): void;
}

/** The lines in which this process waits, and how it learns that its turn has come. */
export class Lines implements Topic {
  readonly subscription: Subscription;
  /** Whether some process may not publish, and whether this one may: unknown at first. */
  #isMuted = false;
  #mayPublish: boolean | undefined;
  #isDegraded = false;
  /** A wake-up can overtake the reply that it is meant to cut short, so meanwhile it is held. */
  #held: (() => void)[] | undefined;
  readonly #keys = new Map<string, unknown>();
  readonly #leaving = new Set<string>();

  constructor(
    private readonly protocol: Protocol,
    private readonly host: StoreHost,
    private readonly listener: LinesListener,
  ) {
    this.subscription = new Subscription(protocol, {
      onMessage: message => this.#onMessage(message),
      onChange: () => {
        this.wakeAll();
        listener.onDoubt();
      },
      onRefused: error => host.atomically(() => this.#degrade(error)),
    });
  }

  get hasNews(): boolean {
    return this.#leaving.size > 0;
  }

  get canBeWoken(): boolean {
    return this.subscription.isReady && !this.#isMuted;
  }

  write(command: Command): Settle {
    const testsChannels = (command.testsChannels = !this.#mayPublish);
    for (const scope of this.#leaving) {
      if (!command.admits(scope)) break;
      this.#leaving.delete(scope);
      command.leaving.push(command.place(scope));
    }
    return reply => {
      if (!reply) return;
      if (testsChannels) this.#mayPublish = reply.muteError === undefined;
      if (reply.muteError) this.#degrade(new Error(`Redis refused PUBLISH: ${reply.muteError}`));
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
    for (const action of held) action();
  }

  /** With no `wait`, Redis has served this process there. */
  update(scope: string, key: unknown, wait: number | undefined): void {
    if (wait === undefined) return void this.#keys.delete(scope);
    const { beat } = this.protocol;
    this.#keys.set(scope, key);
    this.#leaving.delete(scope);
    // A wait for a holder to finish is never over two beats. A longer one is for time, and is seldom cut short.
    const longest = this.canBeWoken ? Infinity : wait <= 2 * beat ? POLL : beat;
    this.host.sleep(key, Math.min(longest, this.#lessTravel(wait)));
    this.subscription.open();
  }

  wake(scope: string, wait = 0): void {
    if (this.#held) return void this.#held.push(() => this.wake(scope, wait));
    if (!this.#keys.has(scope)) return;
    const key = this.#keys.get(scope);
    if (this.host.waiting(key) > 0) this.host.wake(key, wait);
    else this.#leave(scope);
  }

  wakeAll(): void {
    if (this.#held) return void this.#held.push(() => this.wakeAll());
    if (this.#keys.size > 0) this.host.atomically(() => [...this.#keys.keys()].forEach(scope => this.wake(scope)));
  }

  leaveAll(): void {
    for (const scope of this.#keys.keys()) this.#leave(scope);
  }

  /** So that the next request reaches Redis just as the wait ends. */
  #lessTravel(wait: number): number {
    return Math.max(0, wait - Math.floor(0.9 * this.protocol.fastestTrip));
  }

  #leave(scope: string): void {
    const key = this.#keys.get(scope);
    this.#keys.delete(scope);
    this.#leaving.add(scope);
    this.listener.onNews();
    this.host.wake(key, 0);
  }

  #onMessage(message: string): void {
    const [scope = OVERALL, wait] = message.split(' ');
    if (message === 'reset') this.listener.onDoubt();
    else this.wake(scope, this.#lessTravel(Number(wait) || 0));
  }

  #degrade(error: unknown): void {
    if (!this.#isDegraded) this.host.report({ type: 'degraded', error });
    this.#isDegraded = true;
  }
}
