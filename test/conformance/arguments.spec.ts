import { EMPTY, of } from 'rxjs';
import * as sluice from '../../src/index.js';

const { batchLoader, batchWindow, concurrentMap, dependencyMap, inputText, latestOnly, Limiter } = sluice;
const { pull, rateLimit, serialQueue, toAsyncIterable, typeahead, Valve } = sluice;

describe('a bad argument throws at the call:', () => {
  const task = () => EMPTY;
  const rule = { limit: 1, interval: 1 };
  const input = Object.assign(new EventTarget(), { value: '' });
  const SIZE = 'must be a positive integer or Infinity';
  const SPAN = 'must be a finite positive number';
  const AMOUNT = 'must be a finite non-negative number';
  const limiter = () => new Limiter();

  // prettier-ignore
  const ranges = [
    [() => concurrentMap(task, 0), `concurrentMap: concurrency ${SIZE}, got 0`],
    [() => concurrentMap(task, 1.5), `concurrentMap: concurrency ${SIZE}, got 1.5`],
    [() => concurrentMap(task, NaN), `concurrentMap: concurrency ${SIZE}, got NaN`],
    [() => concurrentMap(task, { maxAhead: 0 }), `concurrentMap: maxAhead ${SIZE}, got 0`],
    [() => concurrentMap(task, { timeout: 0 }), 'concurrentMap: timeout must be a positive number, got 0'],
    [() => concurrentMap(task, { maxWait: -1 }), 'concurrentMap: maxWait must be a non-negative number, got -1'],
    [() => serialQueue(task, { maxQueue: -1 }), 'serialQueue: maxQueue must be a non-negative integer or Infinity, got -1'],
    [() => serialQueue(task, { overflow: 'drop' }), 'serialQueue: overflow must be one of "error", "drop-newest", "drop-oldest", got "drop"'],
    [() => serialQueue(task, { retry: -1 }), 'serialQueue: retry must be a non-negative integer or Infinity, got -1'],
    [() => serialQueue(task, { retry: { count: 1, delay: -1 } }), `serialQueue: retry.delay ${AMOUNT}, got -1`],
    [() => latestOnly(task, { mode: 'last' }), 'latestOnly: mode must be one of "cancel", "trailing", "leading", "overlap", "live", got "last"'],
    [() => latestOnly(task, { debounce: Infinity }), `latestOnly: debounce ${AMOUNT}, got Infinity`],
    [() => rateLimit(0, 1), `rateLimit: limit ${SPAN}, got 0`],
    [() => rateLimit(1, Infinity), `rateLimit: interval ${SPAN}, got Infinity`],
    [() => rateLimit(1, 1, { burst: 0 }), `rateLimit: burst ${SPAN}, got 0`],
    [() => batchWindow(-1), 'batchWindow: window must be a non-negative number, got -1'],
    [() => batchWindow(1, 0), `batchWindow: maxSize ${SIZE}, got 0`],
    [() => batchWindow({ maxWeight: 0 }), 'batchWindow: maxWeight must be a positive number, got 0'],
    [() => batchLoader(task, { maxSize: 0 }), `batchLoader: maxSize ${SIZE}, got 0`],
    [() => typeahead(task, { cache: Infinity }), 'typeahead: cache must be a non-negative integer, got Infinity'],
    [() => typeahead(task, { timeout: 0 }), 'typeahead: timeout must be a positive number, got 0'],
    [() => inputText(input, { composing: 'no' }), 'inputText: composing must be one of "wait", "live", got "no"'],
    [() => new Valve({ highWaterMark: 0 }), `Valve: highWaterMark ${SIZE}, got 0`],
    [() => new Limiter({ concurrency: 0 }), `Limiter: concurrency ${SIZE}, got 0`],
    [() => new Limiter({ aging: 0 }), `Limiter: aging ${SPAN}, got 0`],
    [() => new Limiter({ rate: { limit: 1, interval: 0 } }), `Limiter: rate.interval ${SPAN}, got 0`],
    [() => new Limiter({ rate: [rule, { ...rule, limit: -1 }] }), `Limiter: rate[1].limit ${SPAN}, got -1`],
    [() => new Limiter({ rate: { ...rule, countFrom: 'end' } }), 'Limiter: rate.countFrom must be one of "start", "finish", got "end"'],
    [() => new Limiter({ rate: { ...rule, burst: 1, countFrom: 'finish' } }), 'Limiter: rate.countFrom must be "start" in a rule with burst, got "finish"'],
    [() => new Limiter({ perKey: { concurrency: 0 } }), `Limiter: perKey.concurrency ${SIZE}, got 0`],
    [() => new Limiter({ perKey: { rate: { ...rule, burst: 0 } } }), `Limiter: perKey.rate.burst ${SPAN}, got 0`],
    [() => new Limiter({ adaptive: { min: 0, max: 1 } }), 'Limiter: adaptive.min must be a positive integer, got 0'],
    [() => new Limiter({ adaptive: { min: 1.5, max: 2 } }), 'Limiter: adaptive.min must be a positive integer, got 1.5'],
    [() => new Limiter({ adaptive: { min: 3, max: 2 } }), 'Limiter: adaptive.max must be at least adaptive.min (3), got 2'],
    [() => limiter().configure({ maxWait: NaN }), 'Limiter.configure: maxWait must be a non-negative number, got NaN'],
    [() => limiter().run(task, { priority: NaN }), 'Limiter.run: priority must be a finite number, got NaN'],
    [() => limiter().schedule(task, { timeout: -1 }), 'Limiter.schedule: timeout must be a positive number, got -1'],
    [() => limiter().wrap(task, { maxWait: -1 }), 'Limiter.wrap: maxWait must be a non-negative number, got -1'],
    [() => limiter().acquire({ timeout: 0 }), 'Limiter.acquire: timeout must be a positive number, got 0'],
    [() => limiter().step(0.5), 'Limiter.step: count must be a non-negative integer, got 0.5'],
    [() => limiter().pauseFor(NaN), `Limiter.pauseFor: duration ${AMOUNT}, got NaN`],
  ];

  // prettier-ignore
  const types = [
    [() => concurrentMap(), 'concurrentMap: project must be a function, got undefined'],
    [() => concurrentMap(task, '5'), `concurrentMap: concurrency ${SIZE}, got "5"`],
    [() => concurrentMap(task, null), 'concurrentMap: options must be an object, got null'],
    [() => concurrentMap(task, { ordered: 0 }), 'concurrentMap: ordered must be a boolean, got 0'],
    [() => concurrentMap(task, { limiter: {} }), 'concurrentMap: limiter must be a Limiter, got an object'],
    [() => concurrentMap(task, { valve: [] }), 'concurrentMap: valve must be a Valve, got an array'],
    [() => concurrentMap(task, { scheduler: { now: task } }), 'concurrentMap: scheduler must be a scheduler, got an object'],
    [() => serialQueue(task, task), 'serialQueue: options must be an object, got a function'],
    [() => serialQueue(task, { key: 'id' }), 'serialQueue: key must be a function, got "id"'],
    [() => serialQueue(task, { retry: {} }), 'serialQueue: retry.count must be a non-negative integer or Infinity, got undefined'],
    [() => serialQueue(task, { retry: { count: 1, when: 1 } }), 'serialQueue: retry.when must be a function, got 1'],
    [() => rateLimit(1), `rateLimit: interval ${SPAN}, got undefined`],
    [() => rateLimit(1, 1, 1), 'rateLimit: options must be an object, got 1'],
    [() => rateLimit({}), 'rateLimit: limiter must be a Limiter, got an object'],
    [() => rateLimit(limiter(), { burst: 1 }), "rateLimit: burst belongs in the limiter's own rate rule"],
    [() => batchWindow(undefined, 5), 'batchWindow: window must be a non-negative number, got undefined'],
    [() => batchWindow({}), 'batchWindow: window must be a non-negative number, got undefined'],
    [() => batchWindow({ flushOn: {} }), 'batchWindow: flushOn must be an observable, got an object'],
    [() => batchLoader(), 'batchLoader: loadMany must be a function, got undefined'],
    [() => dependencyMap(task, { dependsOn: task }), 'dependencyMap: id must be a function, got undefined'],
    [() => dependencyMap(task, { id: task }), 'dependencyMap: dependsOn must be a function, got undefined'],
    [() => typeahead(), 'typeahead: search must be a function, got undefined'],
    [() => inputText(new EventTarget()), 'inputText: element must be an input element, got an object'],
    [() => inputText({ value: '' }), 'inputText: element must be an input element, got an object'],
    [() => pull(of(1), new Valve()), 'pull: source must be an iterable, an async iterable or a stream, got an object'],
    [() => pull([]), 'pull: valve must be a Valve, got undefined'],
    [() => toAsyncIterable([]), 'toAsyncIterable: source must be an observable, got an array'],
    [() => toAsyncIterable(EMPTY, 1), 'toAsyncIterable: valve must be a Valve, got 1'],
    [() => new Limiter(5), 'Limiter: options must be an object, got 5'],
    [() => new Limiter({ rate: 5 }), 'Limiter: rate must be an object, got 5'],
    [() => new Limiter({ store: {} }), 'Limiter: store must be a store, got an object'],
    [() => new Limiter({ store: { connect: task, duplicate: task } }), 'Limiter: store must be a store, got an object'],
    [() => new Limiter({ adaptive: {} }), `Limiter: adaptive.max ${SIZE}, got undefined`],
    [() => limiter().configure(), 'Limiter.configure: changes must be an object, got undefined'],
    [() => limiter().configure({ scheduler: {} }), 'Limiter.configure: store and scheduler cannot change'],
    [() => limiter().configure({ store: {} }), 'Limiter.configure: store and scheduler cannot change'],
    [() => limiter().run(Promise.resolve()), 'Limiter.run: work must be a function, got an object'],
    [() => limiter().run(task, { signal: new AbortController() }), 'Limiter.run: signal must be an AbortSignal, got an object'],
    [() => limiter().run(task, { signal: new EventTarget() }), 'Limiter.run: signal must be an AbortSignal, got an object'],
    [() => limiter().schedule(EMPTY), 'Limiter.schedule: work must be a function, got an object'],
    [() => limiter().wrap(), 'Limiter.wrap: fn must be a function, got undefined'],
  ];

  for (const [Fault, rows] of [
    [RangeError, ranges],
    [TypeError, types],
  ]) {
    for (const [index, [call, message]] of rows.entries()) {
      it(`${Fault.name} ${index + 1}, ${message}`, () => expect(call).toThrowError(Fault, message));
    }
  }

  it('but undefined means the default, and the edges of each range are allowed', () => {
    expect(() => {
      concurrentMap(task, { concurrency: undefined, retry: undefined, maxQueue: Infinity, maxAhead: Infinity });
      serialQueue(task, { concurrency: Infinity, retry: 0, timeout: Infinity, overflow: 'error' });
      batchWindow(0);
      new Limiter({ rate: { ...rule, countFrom: 'start' }, perKey: undefined, adaptive: { min: 2, max: 2 } });
    }).not.toThrow();
  });
});

describe('our errors', () => {
  it('are told apart by instanceof', () => {
    class Special extends sluice.TaskTimeoutError {}
    const [plain, special] = [new sluice.TaskTimeoutError(1), new Special(1)];
    expect([plain instanceof sluice.WaitTimeoutError, plain instanceof Special]).toEqual([false, false]);
    expect([special instanceof Special, special instanceof sluice.TaskTimeoutError]).toEqual([true, true]);
    expect([plain instanceof Error, null instanceof sluice.TaskTimeoutError]).toEqual([true, false]);
  });
});
