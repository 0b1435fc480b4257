import { ignore } from '../../support/ignore.js';
import { sharedEvent, type Driver, type Emitter } from './driver.js';

interface Pipeline {
  evalsha(sha: string, keyCount: number, keysAndArguments: string[]): Pipeline;
  exec(): Promise<[[error: Error | null, reply: unknown]]>;
}

/** ioredis 5 and 6, and iovalkey. */
export interface IoRedis extends Emitter {
  readonly isCluster?: boolean;
  readonly status: string;
  readonly manuallyClosing?: boolean;
  readonly options?: { readonly enableAutoPipelining?: boolean };
  eval(source: string, keyCount: number, keysAndArguments: string[]): Promise<unknown>;
  evalsha(sha: string, keyCount: number, keysAndArguments: string[]): Promise<unknown>;
  pipeline(): Pipeline;
  duplicate(...overrides: unknown[]): IoRedis;
  subscribe(...channels: string[]): Promise<unknown>;
  disconnect(): void;
}

/** The store makes another copy of the client when one is lost, so a copy never retries. */
const FOR_CHANNELS = {
  enableOfflineQueue: true,
  enableAutoPipelining: false,
  lazyConnect: false,
  disconnectTimeout: 0,
  socketTimeout: undefined,
  failoverDetector: false,
  retryStrategy: () => null,
  clusterRetryStrategy: () => null,
  sentinelRetryStrategy: () => null,
};

export function ioRedisDriver(client: IoRedis): Driver {
  return {
    isCluster: !!client.isCluster,
    get state() {
      // Version 5 stays 'reconnecting' for ever if it is disconnected between two tries.
      if (client.status === 'end' || (client.status === 'reconnecting' && client.manuallyClosing)) return 'ended';
      return client.status === 'ready' ? 'ready' : 'connecting';
    },
    eval: (source, keys, argument) => client.eval(source, keys.length, [...keys, argument]),
    async evalSha(sha, keys, argument) {
      if (!client.options?.enableAutoPipelining) return client.evalsha(sha, keys.length, [...keys, argument]);
      // An automatic pipeline leaves in a later turn, behind a `quit` that was called after it.
      const pipeline = client.pipeline().evalsha(sha, keys.length, [...keys, argument]);
      const [[error, reply]] = await pipeline.exec();
      if (error) throw error;
      return reply;
    },
    subscribe(channels, listener) {
      const copy = client.isCluster ? client.duplicate([], FOR_CHANNELS) : client.duplicate(FOR_CHANNELS);
      copy.on('error', ignore);
      for (const event of ['close', '-subscriber']) copy.on(event, () => listener.onLost(new Error('Connection lost')));
      copy.on('message', (_channel: string, message: string) => listener.onMessage(message));
      return { ready: copy.subscribe(...channels), close: () => copy.disconnect() };
    },
    onError: sharedEvent(client, 'error'),
    onEnd: sharedEvent(client, 'end'),
  };
}
