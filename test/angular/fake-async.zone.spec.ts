import './test-bed.js';
import { fakeAsync, flushMicrotasks, tick } from '@angular/core/testing';
import { concat, NEVER, of, range } from 'rxjs';
import { batchWindow, concurrentMap, latestOnly, Limiter, rateLimit, serialQueue } from '../../src/index.js';
import { never, record, sleep, watch } from '../helpers/record.js';

describe('fakeAsync drives', () => {
  for (const [name, operator, before, after] of [
    ['concurrentMap', () => concurrentMap(n => sleep(n === 0 ? 100 : 10, n), 2), [], [0, 1]],
    ['rateLimit', () => rateLimit(1, 100), [0], [0, 1]],
    ['latestOnly', () => latestOnly(n => of(n), { debounce: 100 }), [], [1]],
    ['serialQueue', () => serialQueue(never, { timeout: 50, recover: (_error, n) => [n] }), [0], [0, 1]],
    ['batchWindow', () => batchWindow(100), [], [[0, 1]]],
  ]) {
    it(
      name,
      fakeAsync(
        () => {
          const log = record(concat(range(2), NEVER).pipe(operator()));
          tick(99);
          expect(log.values).toEqual(before);
          tick(1);
          expect(log.values).toEqual(after);
        },
        { flush: false },
      ),
    );
  }

  it("a Limiter, whose calls run in their callers' zones", fakeAsync(
    () => {
      const limiter = new Limiter({ rate: { limit: 1, interval: 100 } });
      const calls = ['a', 'b', 'c'].map(name =>
        Zone.current.fork({ name }).run(() => watch(limiter.run(() => Zone.current.name))),
      );
      tick(199);
      flushMicrotasks();
      expect(calls.map(call => call.value)).toEqual(['a', 'b', undefined]);
      tick(1);
      expect(calls[2].value).toBe('c');
    },
    { flush: false },
  ));
});
