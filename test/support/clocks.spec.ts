import { realTime } from '../../src/support/real-time.js';
import { clockOf } from '../../src/support/scheduler-clock.js';

describe('a wait that is already over gives the host no negative delay, which Node 24 warns of,', () => {
  for (const [name, clock, timer] of [
    ['in real time', realTime, 'setTimeout'],
    ["in a scheduler's time", clockOf(), 'setInterval'],
  ] as const) {
    it(name, async () => {
      const set = spyOn(globalThis, timer).and.callThrough();
      const fired = new Promise<void>(resolve => clock.after(-5, resolve));
      expect(set).toHaveBeenCalledOnceWith(jasmine.any(Function), 0);
      await fired;
    });
  }
});
