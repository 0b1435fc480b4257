import fc from 'fast-check';
import { NEVER } from 'rxjs';
import { Limiter } from '../../src/index.js';
import { alarmOn } from '../../src/support/alarm.js';
import { clockOf } from '../../src/support/scheduler-clock.js';
import { LateTime } from '../helpers/late-timers.js';
import { record, upTo } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';

describe('an alarm', () => {
  const alarmIn = time => {
    const rings = [];
    return { rings, ...alarmOn(clockOf(time), () => rings.push(time.elapsed)) };
  };
  const losingTimers = (time, action) => {
    time.schedule = () => NEVER.subscribe();
    action();
    delete time.schedule;
  };

  it('rings for each deadline no later than one timer would, whatever it is set to meanwhile', () => {
    const sets = fc.array(fc.record({ after: fc.nat(12), ahead: fc.integer({ min: -5, max: 30 }) }), { minLength: 1 });
    const property = fc.property(fc.nat(20), sets, (lateness, steps) => {
      const time = new LateTime(lateness);
      const { set, rings } = alarmIn(time);
      // The clock counts from its first reading.
      const origin = steps[0].after;
      const promises = steps.map(({ after, ahead }) => {
        time.flush(after);
        set(time.elapsed - origin + ahead);
        return { ring: rings.length, by: time.elapsed + Math.max(0, ahead) + lateness };
      });
      time.flush();
      return promises.every(({ ring, by }) => rings[ring] <= by);
    });
    expect(fc.check(property, { seed: 1, numRuns: 200 }).counterexample).toBeNull();
  });

  it('rings once for an overdue deadline, and takes one more timer however often it is set', () => {
    const time = new VirtualTime();
    const { set, rings } = alarmIn(time);
    set(10);
    time.block(50);
    for (const n of upTo(1000)) set(n);
    expect(time.pending).toBe(2);
    time.flush();
    expect(rings).toEqual([50]);
  });

  it('leaves no timer when it is turned off while overdue', () => {
    const time = new VirtualTime();
    const { set } = alarmIn(time);
    set(10);
    time.block(50);
    set(100);
    set(Infinity);
    expect(time.pending).toBe(0);
  });

  for (const at of [5, 10, 200]) {
    it(`rings at once if its timers for 10 were lost with fake timers, and it is set for ${at}`, () => {
      const time = new VirtualTime();
      const { set, rings } = alarmIn(time);
      for (const _ of upTo(2)) {
        losingTimers(time, () => set(10));
        time.block(50);
      }
      set(at);
      time.flush();
      expect(rings).toEqual([100]);
    });
  }

  it("ends a call's maxWait on a late timer, though the calls ahead of it leave one by one", () => {
    const time = new LateTime(20);
    const limiter = new Limiter({ concurrency: 1, scheduler: time });
    const [, ...waiters] = upTo(5).map(n =>
      record(
        limiter.schedule(() => NEVER, { maxWait: 10 + n }),
        time,
      ),
    );
    const last = waiters.pop();
    time.flush(10);
    for (const waiter of waiters) {
      time.flush(15);
      waiter.unsubscribe();
    }
    time.flush();
    expect([last.error.name, last.endedAt]).toEqual(['WaitTimeoutError', 31]);
  });
});
