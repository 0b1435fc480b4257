import { checkLimits } from '../../src/limiter/limits.js';
import { attach } from '../../src/limiter/store/attach.js';
import { Fallback } from '../../src/limiter/store/fallback.js';
import { clockOf } from '../../src/support/scheduler-clock.js';
import { watch } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';
import { testBench } from './test-bench.js';

// In virtual time, with a store that is always down. Real outages are in ../redis.
describe("a store's fallback", () => {
  let time, fallback;
  function benchUnder(limits) {
    time = new VirtualTime();
    const serve = host => {
      fallback = new Fallback(checkLimits('test', limits, 'onOutage'), host, clockOf(time));
      const link = jasmine.createSpyObj(['configure', 'checkKey', 'pauseFor', 'afterRound']);
      return Object.assign(link, { hasRoom: true, request: request => fallback.answer(request) });
    };
    return testBench({ store: { connect: limiter => attach(limiter, serve) } }, time);
  }

  it('keeps to its concurrency, and is in use only while a task runs', async () => {
    const { submitMany, times } = benchUnder({ concurrency: 2 });
    submitMany(5, undefined, 10);
    expect([fallback.isInUse, time.pending]).toEqual([true, 2]);
    await time.advance();
    expect([times, fallback.isInUse]).toEqual([[0, 0, 10, 10, 20], false]);
  });

  it('keeps to its rate, by weight, and sleeps until there is room', async () => {
    const { submitMany, times } = benchUnder({ rate: { limit: 4, interval: 100 } });
    submitMany(5, { weight: 2 }, 1000);
    await time.advance();
    expect(times).toEqual([0, 0, 100, 100, 200]);
  });

  it('lets a waiter in as soon as a task turns out lighter', async () => {
    const { limiter, submit, startOf } = benchUnder({ rate: { limit: 4, interval: 100 } });
    limiter.run(task => time.sleep(10).then(() => (task.setWeight(1), time.sleep(1000))), { weight: 4 });
    submit('next', { weight: 3 });
    await time.advance();
    expect(startOf('next')).toBe(10);
  });

  it('aborts the tasks that still run when it is revoked, and no other', async () => {
    const { limiter } = benchUnder({ concurrency: 2 });
    const [signals, reason, events] = [[], new Error('closed'), []];
    limiter.events$.subscribe(({ type }) => type === 'lease-lost' && events.push(type));
    for (const duration of [5, 50]) watch(limiter.run(({ signal }) => (signals.push(signal), time.sleep(duration))));
    await time.advance(10);
    fallback.revokeAll(reason);
    expect([signals.map(signal => signal.reason), events.length]).toEqual([[undefined, reason], 1]);
  });
});
