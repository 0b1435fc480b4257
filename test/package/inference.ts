// Compiled, never run. Each line fails to compile if a type is inferred differently.
import { Cluster, Redis } from 'ioredis';
import { Readable } from 'node:stream';
import { createClient, createCluster } from 'redis';
import { EMPTY, of, type Observable } from 'rxjs';
import * as sluice from 'rxjs-sluice';
import { throttledFetch } from 'rxjs-sluice/http';
import { RedisStore } from 'rxjs-sluice/redis';
import { connectSocket, fromSocket } from 'rxjs-sluice/websocket';
import { WebSocket as NodeSocket } from 'ws';

type Same<A, B> = (<T>() => T extends A ? 1 : 2) extends <T>() => T extends B ? 1 : 2 ? true : false;
declare function is<Expected>(): <Actual>(
  value: Actual,
  ...mismatch: Same<Actual, Expected> extends true ? [] : [never]
) => void;
const emits = <T>() => is<Observable<T>>();

const { batchLoader, batchWindow, concurrentMap, dependencyMap, latestOnly, rateLimit, serialQueue, typeahead } =
  sluice;
type Settled<R> = sluice.Settled<number, R>;
declare const n$: Observable<number>;
declare const maybe: boolean;
const limiter = new sluice.Limiter();
const valve = new sluice.Valve();

// @ts-expect-error The check itself can fail.
emits<string>()(n$);

emits<string>()(n$.pipe(concurrentMap(async n => n.toFixed(), 5)));
emits<string | boolean>()(n$.pipe(concurrentMap(n => (n > 0 ? of('a') : Promise.resolve(maybe)))));
emits<number>()(n$.pipe(concurrentMap((_, index, task) => [index, task.attempt], { key: n => n.toFixed() })));
emits<string | null>()(n$.pipe(concurrentMap(async () => 'a', { recover: () => of(null) })));
emits<string>()(n$.pipe(serialQueue(n => [n.toFixed()], { recover: () => EMPTY })));
emits<string | number>()(n$.pipe(latestOnly(n => [n.toFixed()], { recover: (_error, n) => [n], mode: 'trailing' })));
emits<Settled<string>>()(n$.pipe(concurrentMap(n => [n.toFixed()], { settled: true })));
emits<Settled<string | null>>()(n$.pipe(serialQueue(n => [n.toFixed()], { settled: true, recover: () => [null] })));
emits<string>()(n$.pipe(latestOnly(n => [n.toFixed()], { settled: false })));
emits<string | Settled<string>>()(n$.pipe(latestOnly(n => [n.toFixed()], { settled: maybe })));
emits<number>()(n$.pipe(dependencyMap((_n, _, task) => [task.inputs.size], { id: n => n, dependsOn: n => [n - 1] })));
emits<number>()(n$.pipe(rateLimit(1, 1, { weight: n => n }), rateLimit(limiter, { key: n => n.toFixed() })));
emits<number[]>()(n$.pipe(batchWindow(1, 2)));
emits<number[]>()(n$.pipe(batchWindow({ window: 1, weight: n => n })));
emits<sluice.TypeaheadState<string[]>>()(of('').pipe(typeahead(async query => [query])));
emits<string>()(sluice.inputText(document.createElement('input')));
emits<number>()(sluice.pull([1], valve));
emits<string>()(sluice.pull(new ReadableStream<string>(), valve));
emits<number>()(sluice.pull<number>(Readable.from([1]), valve));

declare function draw(n: number): void;
emits<string>()(n$.pipe(concurrentMap(async () => 'a', { recover: console.error })));
emits<Settled<string>>()(
  n$.pipe(serialQueue(async () => 'a', { settled: true, recover: error => console.log(error) })),
);
emits<string | null>()(n$.pipe(latestOnly(async () => 'a', { recover: (_, n) => (n > 0 ? of(null) : undefined) })));
emits<never>()(n$.pipe(latestOnly(draw, { mode: 'live', key: n => n.toFixed(), recover: console.error })));
emits<never>()(n$.pipe(latestOnly(n => draw(n), { mode: 'live' })));
emits<string>()(n$.pipe(latestOnly(async n => n.toFixed(), { mode: 'live' })));
// @ts-expect-error Elsewhere, returning nothing is a forgotten `return`.
n$.pipe(latestOnly(draw, { mode: 'trailing' }));
// @ts-expect-error As it is here.
n$.pipe(concurrentMap(draw));
// @ts-expect-error A plain value is no stream.
n$.pipe(concurrentMap(n => [n], { recover: () => null }));

emits<number>()(
  n$.pipe(concurrentMap((n, _, task) => (task.setProgress(1), [n]), { onState: state => state.input + 1 })),
);
emits<number>()(n$.pipe(serialQueue(n => [n], { onState: (state: sluice.TaskState<number, number>) => state.value })));
is<sluice.TaskQueue<number, string>>()(sluice.taskQueue(async (n: number) => n.toFixed(), { id: n => n.toFixed() }));

const onText = (text: string | undefined) => text;
emits<string>()(
  n$.pipe(latestOnly(async n => n.toFixed(), { onState: state => onText(state.value), recover: e => console.log(e) })),
);
sluice.taskQueue(async (n: number) => n.toFixed(), { mode: 'concurrent', onState: state => onText(state.value) });

declare const project: sluice.Project<number, string>;
emits<string>()(n$.pipe(concurrentMap(project)));
emits<number>()(n$.pipe(concurrentMap(n => [n], { timeout: 1 } satisfies sluice.TaskOptions<number>)));

is<Promise<number>>()(limiter.run(async task => task.attempt));
is<Promise<number[]>>()(limiter.run(() => [1]));
emits<string>()(limiter.schedule(() => Promise.resolve('a')));
const wrapped = limiter.wrap(
  async function (this: Date, days: number) {
    return `${this.getDate() + days}`;
  },
  days => ({ weight: days }),
);
is<(this: Date, days: number) => Promise<string>>()(wrapped);
const inVariable: sluice.ConcurrentMapOptions<number> = { concurrency: 2 };
const settledInVariable = { settled: true } satisfies sluice.ConcurrentMapOptions<number>;
emits<string>()(n$.pipe(concurrentMap(async n => `${n}`, inVariable)));
emits<sluice.Settled<number, number>>()(n$.pipe(concurrentMap(n => [n], settledInVariable)));
emits<number>()(n$.pipe(sluice.serialQueue(n => [n], {} as sluice.SerialQueueOptions<number>)));
emits<number>()(n$.pipe(sluice.latestOnly(n => [n], {} as sluice.LatestOnlyOptions<number>)));
emits<number>()(n$.pipe(concurrentMap(n => [n], limiter)));
const fromArray = batchLoader(async (keys: string[]) => keys.map(key => key.length || new Error()));
const fromMap = batchLoader((keys: string[]) => new Map(keys.map(key => [key, key.length])));
is<(key: string) => Promise<number>>()(fromArray);
is<(key: string) => Promise<number>>()(fromMap);
is<typeof fetch>()(throttledFetch(limiter));
using _permit = await limiter.acquire();

emits<string>()(fromSocket(new NodeSocket(''), { deserialize: String }));
emits<unknown>()(fromSocket(new WebSocket('')));
emits<number>()(connectSocket<number>('', { WebSocket: NodeSocket }).messages$);
connectSocket('', { WebSocket });
for (const client of [new Redis(), new Cluster([]), createClient(), createCluster({ rootNodes: [] })]) {
  new sluice.Limiter({ store: new RedisStore(client, { name: 'a' }) });
}

// @ts-expect-error A client is not a store.
new sluice.Limiter({ store: createClient() });
// @ts-expect-error Nor is this client.
new sluice.Limiter({ store: new Redis() });
// @ts-expect-error Nor is any other object.
new sluice.Limiter({ store: {} });
// @ts-expect-error A task must return an ObservableInput.
n$.pipe(concurrentMap(n => n));
// @ts-expect-error The key function must take the source's values.
n$.pipe(serialQueue(n => [n], { key: (text: string) => text }));
// @ts-expect-error There is no such mode.
n$.pipe(latestOnly(n => [n], { mode: 'last' }));
// @ts-expect-error A wrapped function keeps its parameters.
void limiter.wrap((n: number) => n)('a');
