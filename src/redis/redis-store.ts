import { checkLimits, type LimitOptions } from '../limiter/limits.js';
import type { Attachable, Attachment, IS_STORE, Store } from '../limiter/store/attach.js';
import { SharedStore } from '../limiter/store/shared-store.js';
import { anything, check, checkOptions, type Expectation, type Schema } from '../support/checks.js';
import { REDIS } from '../support/errors/store-error.js';
import type { Driver } from './clients/driver.js';
import { driverOf, type RedisClient } from './clients/index.js';
import type { OutagePolicy } from './link/outage.js';
import { RedisLink } from './link/redis-link.js';
import { prefixOf } from './protocol/keys.js';
import { Protocol } from './protocol/protocol.js';
import { reset } from './protocol/reset.js';

/** The options of a `RedisStore`. */
export interface RedisStoreOptions {
  /** Limiters whose stores have the same name share their limits. */
  name: string;
  /** How long a permit outlives a process that has died. It is renewed while its task runs. Default 15,000. */
  lease?: number;
  /**
   * While Redis is down, calls wait (default), fail with `StoreError`, or run under limits for this process alone.
   * They never wait for a fault that waiting cannot cure, such as a wrong password.
   */
  onOutage?: 'wait' | 'fail' | LimitOptions;
}

const NAME = 'RedisStore';

const aPolicy: Expectation = [
  'string',
  '"wait", "fail" or { concurrency, rate }',
  (policy: string) => policy === 'wait' || policy === 'fail',
];

const schema: Schema = {
  name: anything,
  lease: ['number', 'from 100 to 86400000', (n: number) => n >= 100 && n <= 864e5],
  onOutage: anything,
};

/**
 * Makes a limiter's concurrency, rate rules, per-key limits and `pauseFor` hold across every process that uses the
 * same name. Priorities and queues stay local.
 *
 * @example
 * const store = new RedisStore(redis, { name: 'github' });
 * const github = new Limiter({ rate: { limit: 5000, interval: 3_600_000 }, store });
 */
export class RedisStore implements Store {
  /** @hidden */
  declare readonly [IS_STORE]: true;
  readonly #shell: SharedStore<RedisLink>;
  readonly #driver: Driver;
  readonly #prefix: string;
  readonly #lease: number;
  readonly #onOutage: OutagePolicy;

  /** Makes a store on your ioredis, iovalkey or node-redis client. */
  constructor(client: RedisClient, options: RedisStoreOptions) {
    this.#driver = driverOf(client);
    checkOptions(NAME, options, schema);
    const { name, lease = 15_000, onOutage = 'wait' } = options;
    this.#shell = new SharedStore(REDIS, name);
    this.#prefix = prefixOf(name);
    this.#lease = Math.ceil(lease);
    this.#onOutage =
      typeof onOutage === 'string'
        ? check(NAME, 'onOutage', onOutage, aPolicy)
        : checkLimits(NAME, onOutage, 'onOutage');
  }

  /** @internal For `Limiter` to call. */
  connect(limiter: Attachable): Attachment {
    return this.#shell.connect(limiter, host => new RedisLink(this.#newProtocol(), this.#onOutage, host));
  }

  /**
   * Forgets the rate history and the pauses under this name, for every key and every process, and wakes the waiters.
   * Running tasks keep their permits.
   */
  async reset(): Promise<void> {
    const links = this.#shell.openLinks();
    const catchUp = (): Promise<unknown> => Promise.all(links.map(link => link.catchUp()));
    await catchUp();
    await reset(this.#newProtocol());
    await catchUp();
  }

  /**
   * Gives this process's permits back, and leaves the client open. Waiting and later calls fail with `StoreError`,
   * and running tasks have their signals aborted: await `limiter.whenIdle()` first to let them finish.
   */
  close(): Promise<void> {
    return this.#shell.close();
  }

  #newProtocol(): Protocol {
    return new Protocol(this.#driver, this.#prefix, this.#lease);
  }
}
