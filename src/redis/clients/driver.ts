import type { Cancel } from '../../support/clock.js';

export interface Emitter {
  on(event: string, listener: (...values: never[]) => void): unknown;
  off(event: string, listener: (...values: never[]) => void): unknown;
  listenerCount(event: string): number;
}

export interface ChannelListener {
  onMessage(message: string): void;
  /** Messages may have been missed. */
  onLost(error: unknown): void;
}

export interface Channels {
  readonly ready: Promise<unknown>;
  readonly close: Cancel;
}

/** What the store needs, whichever client does it. */
export interface Driver {
  readonly isCluster: boolean;
  /** An unopened client may yet connect. An ended one has quit, or has given up. */
  readonly state: 'unopened' | 'connecting' | 'ready' | 'ended';
  eval(source: string, keys: string[], argument: string): Promise<unknown>;
  evalSha(sha: string, keys: string[], argument: string): Promise<unknown>;
  /** Listens on a connection of its own, because a subscribed one can do nothing else. */
  subscribe(channels: string[], listener: ChannelListener): Channels;
  /** Tells why a client cannot connect. Its commands only queue meanwhile. */
  onError(listener: (error: unknown) => void): Cancel;
  onEnd(listener: () => void): Cancel;
}

/** Any number of listeners take one place on the client, and none while nobody listens. */
export function sharedEvent(client: Emitter, ...events: string[]): (listener: (value: unknown) => void) => Cancel {
  const listeners = new Set<(value: unknown) => void>();
  const tell = (value: unknown): void => [...listeners].forEach(listener => listener(value));
  return listener => {
    if (listeners.size === 0) for (const event of events) client.on(event, tell);
    listeners.add(listener);
    return () => {
      if (listeners.delete(listener) && listeners.size === 0) for (const event of events) client.off(event, tell);
    };
  };
}
