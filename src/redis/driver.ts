import { check } from '../support/checks.js';
import type { Cancel } from '../support/clock.js';

/** An ioredis or node-redis client, single or cluster. */
export interface RedisClient {
  duplicate(...args: never[]): unknown;
}

export interface Subscriber {
  readonly ready: Promise<unknown>;
  readonly close: Cancel;
}

/** The three things that the store needs, whichever client does them. */
export interface Driver {
  eval(source: string, keys: string[], argument: string): Promise<unknown>;
  evalSha(sha: string, keys: string[], argument: string): Promise<unknown>;
  /** Listens on a connection of its own, because a subscribed one can do nothing else. */
  subscribe(channel: string, onMessage: (message: string) => void): Subscriber;
}

interface IoRedis {
  readonly isCluster?: boolean;
  eval(source: string, keyCount: number, keysAndArguments: string[]): Promise<unknown>;
  evalsha(sha: string, keyCount: number, keysAndArguments: string[]): Promise<unknown>;
  duplicate(...overrides: unknown[]): IoRedis;
  on(event: string, listener: (channel: string, message: string) => void): unknown;
  subscribe(channel: string): Promise<unknown>;
  disconnect(): void;
}

interface NodeRedis {
  eval(source: string, options: { keys: string[]; arguments: string[] }): Promise<unknown>;
  evalSha(sha: string, options: { keys: string[]; arguments: string[] }): Promise<unknown>;
  duplicate(): NodeRedis;
  on(event: string, listener: () => void): unknown;
  connect(): Promise<unknown>;
  subscribe(channel: string, listener: (message: string) => void): Promise<unknown>;
  destroy(): void;
}

const ignore = (): void => undefined;

export function driverOf(client: RedisClient): Driver {
  const isClient = (value: object): boolean => 'duplicate' in value && ('evalsha' in value || 'evalSha' in value);
  check('RedisStore', 'client', client, ['object', 'an ioredis or node-redis client', isClient]);
  return 'evalSha' in client ? nodeRedisDriver(client as unknown as NodeRedis) : ioRedisDriver(client as IoRedis);
}

function ioRedisDriver(client: IoRedis): Driver {
  return {
    eval: (source, keys, argument) => client.eval(source, keys.length, [...keys, argument]),
    evalSha: (sha, keys, argument) => client.evalsha(sha, keys.length, [...keys, argument]),
    subscribe(channel, onMessage) {
      const overrides = { enableOfflineQueue: true, lazyConnect: false, disconnectTimeout: 0 };
      const copy = client.isCluster ? client.duplicate([], overrides) : client.duplicate(overrides);
      copy.on('error', ignore);
      copy.on('message', (_channel, message) => onMessage(message));
      return { ready: copy.subscribe(channel), close: () => copy.disconnect() };
    },
  };
}

function nodeRedisDriver(client: NodeRedis): Driver {
  return {
    eval: (source, keys, argument) => client.eval(source, { keys, arguments: [argument] }),
    evalSha: (sha, keys, argument) => client.evalSha(sha, { keys, arguments: [argument] }),
    subscribe(channel, onMessage) {
      const copy = client.duplicate();
      let isClosed = false;
      const destroy = (): void => {
        try {
          copy.destroy();
        } catch {
          // It was closed already.
        }
      };
      copy.on('error', () => isClosed && destroy());
      const ready = copy.connect().then(() => (isClosed ? undefined : copy.subscribe(channel, onMessage)));
      // Destroyed in mid-connect, the client would leave its socket open.
      const close = (): void => {
        isClosed = true;
        ready.then(destroy, destroy);
      };
      return { ready, close };
    },
  };
}
