import { ignore } from '../../support/ignore.js';
import { sharedEvent, type ChannelListener, type Channels, type Driver, type Emitter } from './driver.js';

type OnMessage = (message: string) => void;

/** node-redis 4 to 6. Clients, clusters, pools and Sentinel clients each have some of the optional members. */
export interface NodeRedis extends Emitter {
  readonly isOpen: boolean;
  readonly isReady?: boolean;
  readonly socketEpoch?: number;
  readonly options?: { readonly legacyMode?: boolean };
  readonly v4: NodeRedis;
  readonly slots?: readonly ({ readonly master: { readonly client?: NodeRedis } } | undefined)[];
  readonly _keyPrefix?: unknown;
  eval(source: string, options: { keys: string[]; arguments: string[] }): Promise<unknown>;
  evalSha(sha: string, options: { keys: string[]; arguments: string[] }): Promise<unknown>;
  sendCommand(firstKey: string | undefined, isReadonly: boolean, command: string[]): Promise<unknown>;
  duplicate?(overrides: object): NodeRedis;
  execute(use: (client: NodeRedis) => NodeRedis | undefined): Promise<NodeRedis>;
  connect(): Promise<unknown>;
  subscribe(channels: string[], listener: OnMessage): Promise<unknown>;
  unsubscribe(channels: string[], listener: OnMessage): Promise<unknown>;
  disconnect(): Promise<unknown>;
  destroy?(): void;
}

export function nodeRedisDriver(client: NodeRedis): Driver {
  const isCluster = 'masters' in client;
  const commands = client.options?.legacyMode ? client.v4 : client;
  const onError = sharedEvent(client, 'error', 'node-error');
  let hasOpened = client.isOpen || !!client.socketEpoch;
  if (!hasOpened) client.on('connect', () => (hasOpened = true));

  const run =
    (method: 'eval' | 'evalSha') =>
    (script: string, keys: string[], argument: string): Promise<unknown> => {
      const options = { keys, arguments: [argument] };
      // A cluster of version 4 sends a script to any node, unless it is told the key.
      const route = (): Promise<unknown> =>
        isCluster && !client.destroy
          ? client.sendCommand(keys[0], false, [method.toUpperCase(), script, String(keys.length), ...keys, argument])
          : commands[method](script, options);
      // A cluster takes some turns to route a command, so a `quit` that was called after it would come first.
      const node = client._keyPrefix ? undefined : client.slots?.[slotOf(keys[0] as string)]?.master.client;
      return node?.isReady ? node[method](script, options).catch(route) : route();
    };

  return {
    isCluster,
    get state() {
      // Not every kind of client tells when it opens, so having seen it open is the only record.
      hasOpened ||= client.isOpen;
      if (!client.isOpen) return hasOpened ? 'ended' : 'unopened';
      return client.isReady ? 'ready' : 'connecting';
    },
    eval: run('eval'),
    evalSha: run('evalSha'),
    subscribe: (channels, listener) =>
      ('getMasterNode' in client ? subscribeBySentinel : subscribeByCopy)(client, channels, listener),
    // An error that nobody listens for is meant to end the process.
    onError: listener => (client.listenerCount('error') > 0 ? onError(listener) : ignore),
    onEnd: sharedEvent(client, 'end', 'disconnect'),
  };
}

/** The cluster slot of one of our keys: the CRC-16 of its hash tag, which is ASCII. */
function slotOf(key: string): number {
  let crc = 0;
  for (const letter of key.slice(key.indexOf('{') + 1, key.indexOf('}'))) {
    crc ^= letter.charCodeAt(0) << 8;
    for (let bit = 0; bit < 8; bit++) crc = ((crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0)) & 0xffff;
  }
  return crc % 16_384;
}

/** A Sentinel client has a second connection for this already, and moves it after a failover. */
function subscribeBySentinel(client: NodeRedis, channels: string[], listener: ChannelListener): Channels {
  const onMessage: OnMessage = message => listener.onMessage(message);
  const ready = client.subscribe(channels, onMessage);
  // Once closed, it would connect again just to unsubscribe.
  const unsubscribe = (): unknown => client.isOpen && client.unsubscribe(channels, onMessage);
  return { ready, close: () => void ready.then(unsubscribe).catch(ignore) };
}

function subscribeByCopy(client: NodeRedis, channels: string[], listener: ChannelListener): Channels {
  const overrides = { legacyMode: false, clientSideCache: undefined };
  let copy: NodeRedis | undefined;
  let isClosed = false;
  const destroy = async (): Promise<unknown> => (copy?.destroy ? copy.destroy() : copy?.disconnect());
  const end = (): void => void destroy().catch(ignore);

  const subscribe = async (): Promise<unknown> => {
    copy = client.duplicate?.(overrides) ?? (await client.execute(member => member.duplicate?.(overrides)));
    copy.on('error', (error: unknown) => {
      listener.onLost(error);
      end();
    });
    await copy.connect();
    return isClosed ? undefined : copy.subscribe(channels, message => listener.onMessage(message));
  };
  const ready = subscribe();
  // Destroyed in mid-connect, the client would leave its socket open.
  const close = (): void => {
    isClosed = true;
    ready.then(end, end);
  };
  return { ready, close };
}
