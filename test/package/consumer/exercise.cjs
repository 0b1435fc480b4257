// Uses every part of the package that needs no server. `other` is a second copy of it, or the same one.
const assert = require('node:assert/strict');
const { AsyncLocalStorage } = require('node:async_hooks');

const sleep = (duration, value) => new Promise(resolve => setTimeout(resolve, duration, value));

module.exports = async function exercise({ rxjs, sluice, other, http, websocket, redis }) {
  const all = (values, ...operators) => rxjs.lastValueFrom(rxjs.from(values).pipe(...operators, rxjs.toArray()));
  const slow = n => sleep(n, n);

  assert.deepEqual(await all([30, 10, 20], sluice.concurrentMap(slow, 2)), [30, 10, 20]);
  assert.deepEqual(
    await all(
      [30, 10],
      sluice.serialQueue(n => rxjs.timer(n).pipe(rxjs.map(() => n))),
    ),
    [30, 10],
  );
  assert.deepEqual(await all([10, 30], sluice.latestOnly(slow)), [30]);
  assert.deepEqual(await all([1, 2, 3], sluice.batchWindow(50, 2)), [[1, 2], [3]]);
  assert.deepEqual(
    await all([2, 1], sluice.dependencyMap(slow, { id: n => n, dependsOn: n => (n > 1 ? [1] : []) })),
    [1, 2],
  );
  assert.deepEqual(
    (
      await all(
        ['a'],
        sluice.typeahead(async query => [query]),
      )
    ).at(-1).results,
    ['a'],
  );
  assert.deepEqual(await Promise.all([1, 2].map(sluice.batchLoader(keys => keys.map(String)))), ['1', '2']);
  assert.deepEqual(
    await rxjs.firstValueFrom(rxjs.range(0, Infinity).pipe(sluice.concurrentMap(n => rxjs.range(n, Infinity)))),
    0,
  );

  const [first, , third] = await all(
    [1, 2, 3],
    sluice.rateLimit(2, 50),
    rxjs.map(() => Date.now()),
  );
  assert.ok(third - first >= 50);

  const [limiter, valve] = [new other.Limiter({ concurrency: 1 }), new other.Valve({ highWaterMark: 2 })];
  const pulled = [];
  const results = sluice.pull([3, 2, 1], valve).pipe(sluice.concurrentMap(slow, { limiter, valve }));
  for await (const value of sluice.toAsyncIterable(results, valve)) pulled.push(value);
  assert.deepEqual([pulled, limiter.stats().completed], [[3, 2, 1], 3]);
  await assert.rejects(
    limiter.run(() => sleep(50), { timeout: 5 }),
    error => error instanceof sluice.TaskTimeoutError,
  );

  const storage = new AsyncLocalStorage();
  const contexts = [1, 2, 3, 4].map(id => storage.run(id, () => limiter.run(() => sleep(1, storage.getStore()))));
  assert.deepEqual(await Promise.all(contexts), [1, 2, 3, 4]);

  const spinning = limiter.run(
    async task => {
      for (;;) await task.checkpoint();
    },
    { timeout: 30 },
  );
  await assert.rejects(spinning, { name: 'TaskTimeoutError' });

  const answers = [new Response('', { status: 429, headers: { 'Retry-After': '0.01' } }), new Response('ok')];
  const get = http.throttledFetch(limiter, { fetch: async () => answers.shift() });
  assert.equal(await (await get('http://127.0.0.1/')).text(), 'ok');
  assert.throws(() => websocket.fromSocket({}), TypeError);
  assert.throws(() => new redis.RedisStore({}, { name: 'a' }), TypeError);
  console.log('works');
};
