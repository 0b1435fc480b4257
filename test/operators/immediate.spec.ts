import { latestOnly } from '../../src/index.js';
import { record } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';

describe('latestOnly with immediate', () => {
  const loadsOf = (times, options = {}) => {
    const time = new VirtualTime();
    const operator = latestOnly(at => [at], { debounce: 300, immediate: true, scheduler: time, ...options });
    const log = record(
      time
        .source(
          times.map(at => [at, at]),
          Infinity,
        )
        .pipe(operator),
      time,
    );
    time.flush();
    return { timed: log.timed, idleAt: time.elapsed };
  };

  it('starts a lone value and the first of a flurry at once, and the last when the flurry ends', () => {
    const { timed } = loadsOf([0, 2000, 2100, 2200, 2300, 2400, 2500]);
    expect(timed).toEqual([[0, 0], [2000, 2000], [2800, 2500]]); // prettier-ignore
  });

  it('counts the quiet spell from the last value, and not from the last start', () => {
    expect(loadsOf([0, 100, 450]).timed).toEqual([[0, 0], [400, 100], [450, 450]]); // prettier-ignore
  });

  for (const [duration, shown] of [
    [250, [250, 750]],
    [600, [1100]],
  ]) {
    it(`cancels a first load of ${duration} ms only if it still runs when the next one starts`, () => {
      const time = new VirtualTime();
      const load = latestOnly(() => time.after(duration), { debounce: 300, immediate: true, scheduler: time });
      const log = record(
        time
          .source(
            [0, 100, 200].map(at => [at, at]),
            2000,
          )
          .pipe(load),
        time,
      );
      time.flush();
      expect(log.times).toEqual(shown);
    });
  }

  it('keeps no timer after a lone value', () => {
    expect(loadsOf([10]).idleAt).toBe(10);
  });

  it('gives each key its own quiet spell', () => {
    const { timed } = loadsOf([0, 1, 2], { key: at => at % 2 });
    expect(timed).toEqual([[0, 0], [1, 1], [302, 2]]); // prettier-ignore
  });

  it('still ends a long flurry by maxDebounce', () => {
    const { timed } = loadsOf([0, 200, 400, 600, 800], { maxDebounce: 500 });
    expect(timed).toEqual([[0, 0], [700, 600], [1100, 800]]); // prettier-ignore
  });

  it('warns, as maxDebounce does, when there is no debounce', () => {
    const warn = spyOn(console, 'warn');
    latestOnly(() => [], { immediate: false });
    latestOnly(() => [], { immediate: true, maxDebounce: 5, debounce: 1 });
    expect(warn).not.toHaveBeenCalled();
    latestOnly(() => [], { immediate: true, maxDebounce: 5 });
    expect(warn.calls.allArgs().flat()).toEqual(
      ['immediate', 'maxDebounce'].map(name => `rxjs-sluice: latestOnly: ${name} does nothing without a debounce.`),
    );
  });
});
