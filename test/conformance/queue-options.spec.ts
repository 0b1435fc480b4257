import { Subject } from 'rxjs';
import { concurrentMap, Limiter, QueueOverflowError, Valve } from '../../src/index.js';
import { dropLog, never, record, throwing, upTo } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';
import { forEach, HOLD } from './subjects.js';

const boom = new Error('boom');
let time, onDrop, source;

function setUp() {
  time = new VirtualTime();
  onDrop = dropLog();
  source = new Subject();
}

function feed(create, count, options) {
  const operator = create(value => time.after(HOLD, value), { scheduler: time, onDrop, ...options });
  const log = record(source.pipe(operator), time);
  for (const value of upTo(count)) source.next(value);
  return log;
}

describe('the queue options of', () =>
  forEach(
    ({ queues }) => queues,
    ({ create }) => {
      beforeEach(setUp);
      const drained = (count, options) => {
        const log = feed(create, count, options);
        source.complete();
        time.flush();
        return log;
      };

      it('let exactly maxQueue values wait', () => {
        expect(drained(3, { maxQueue: 2 }).values).toEqual([0, 1, 2]);
      });

      for (const extra of [{}, { maxWait: 1e6 }]) {
        it(`fail past maxQueue, naming the remedies and losing nothing (${JSON.stringify(extra)})`, () => {
          const { error } = drained(9, { maxQueue: 2, ...extra });
          expect(error).toBeInstanceOf(QueueOverflowError);
          expect([error.name, error.maxQueue]).toEqual(['QueueOverflowError', 2]);
          expect(error.message).toMatch(/^(concurrentMap|serialQueue|dependencyMap|rateLimit): .*valve.*drop-oldest/);
          expect(onDrop.log.slice(-3)).toEqual([
            [1, 'cancelled'],
            [2, 'cancelled'],
            [3, 'overflow'],
          ]);
        });
      }

      it('drop the newest', () => {
        expect(drained(5, { maxQueue: 2, overflow: 'drop-newest' }).values).toEqual([0, 1, 2]);
        expect(onDrop.log).toEqual([3, 4].map(value => [value, 'overflow']));
      });

      it('drop the oldest', () => {
        expect(drained(5, { maxQueue: 2, overflow: 'drop-oldest' }).values).toEqual([0, 3, 4]);
        expect(onDrop.log).toEqual([1, 2].map(value => [value, 'overflow']));
      });

      it('start a value that need not wait, even with maxQueue 0 or maxWait 0', () => {
        expect(drained(2, { maxQueue: 0, overflow: 'drop-newest' }).values).toEqual([0]);
        setUp();
        expect([drained(2, { maxWait: 0 }).values, onDrop.log]).toEqual([[0], [[1, 'expired']]]);
      });

      it('drop a value at the moment it has waited maxWait', () => {
        const log = feed(create, 3, { maxWait: 1.5 * HOLD });
        time.flush(1.5 * HOLD - 1);
        expect(onDrop.log).toEqual([]);
        time.flush(1);
        expect(onDrop.log).toEqual([[2, 'expired']]);
        time.flush();
        expect(log.values).toEqual([0, 1]);
      });

      it('do not start an expired value after a blocked event loop', () => {
        const log = feed(create, 2, { maxWait: 1.5 * HOLD });
        time.block(2 * HOLD);
        time.flush();
        expect([log.values, onDrop.log]).toEqual([[0], [[1, 'expired']]]);
      });

      it('send a throw from onDrop to the error channel', () => {
        expect(drained(3, { maxQueue: 1, overflow: 'drop-newest', onDrop: throwing(boom) }).error).toBe(boom);
      });

      it('finish the accepted values before a source error with drainOnError', () => {
        const log = feed(create, 3, { drainOnError: true });
        source.error(boom);
        time.flush();
        expect([log.values, log.error, onDrop.log]).toEqual([[0, 1, 2], boom, []]);
      });

      it('report the backlog to a valve, and give it back on teardown', () => {
        const valve = new Valve();
        const log = feed(create, 5, { valve });
        expect(valve.backlog).toBe(5 - log.values.length);
        time.flush(HOLD);
        expect(valve.backlog).toBe(5 - log.values.length);
        log.unsubscribe();
        expect(valve.backlog).toBe(0);
      });
    },
  ));

describe('the queue options', () => {
  beforeEach(setUp);

  it('count values that wait at the limiter', () => {
    const limiter = new Limiter({ concurrency: 1, scheduler: time });
    const log = feed(concurrentMap, 5, { limiter, maxQueue: 2, overflow: 'drop-oldest' });
    expect(limiter.stats().waiting).toBe(2);
    time.flush();
    expect(log.values).toEqual([0, 3, 4]);
  });

  it("free the operator's slot of a value that expires at the limiter", () => {
    const limiter = new Limiter({ scheduler: time });
    limiter.pauseFor(HOLD);
    const log = feed(concurrentMap, 1, { limiter, concurrency: 1, maxWait: HOLD / 2 });
    time.flush(HOLD);
    for (const value of [1, 2]) source.next(value);
    time.flush();
    expect([log.values, onDrop.log.map(([value]) => value)]).toEqual([[1], [0, 2]]);
  });

  it('do not expire a value between its attempts', () => {
    const task = (value, _index, { attempt }) => time.after(HOLD, attempt < 2 ? boom : value);
    const log = record(source.pipe(concurrentMap(task, { retry: 1, maxWait: 1, scheduler: time })));
    source.next('a');
    time.flush();
    expect(log.values).toEqual(['a']);
  });

  it('still bound the queue exactly after retries', () => {
    const task = (value, _index, { attempt }) => time.after(HOLD, attempt < 2 ? boom : value);
    const log = record(source.pipe(concurrentMap(task, { concurrency: 1, retry: 1, maxQueue: 0, scheduler: time })));
    source.next('a');
    time.flush();
    for (const value of 'bc') source.next(value);
    expect(log.error).toBeInstanceOf(QueueOverflowError);
  });

  it('charge no rate for a value that expired just as its permit came', () => {
    const limiter = new Limiter({ concurrency: 1, rate: { limit: 2, interval: 1e6 }, scheduler: time });
    feed(concurrentMap, 2, { limiter, maxWait: 1.5 * HOLD });
    time.block(2 * HOLD);
    time.flush();
    expect([onDrop.log, limiter.stats().nextStartIn]).toEqual([[[1, 'expired']], 0]);
  });

  it('allow two million waiting values by default', () => {
    const log = record(source.pipe(concurrentMap(never, 1)));
    for (let sent = 0; sent <= 2_000_000; sent++) source.next(sent);
    expect(log.error).toBeUndefined();
    source.next('one too many');
    expect(log.error.maxQueue).toBe(2_000_000);
  });
});
