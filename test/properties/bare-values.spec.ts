import fc from 'fast-check';
import { concurrentMap, Limiter } from '../../src/index.js';
import { record } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';

const scenarios = fc.record({
  options: fc.record({
    concurrency: fc.constantFrom(1, 2, 3, undefined),
    maxWait: fc.constantFrom(undefined, 0, 5, 20, 60, Infinity),
    maxQueue: fc.constantFrom(undefined, 6),
    maxAhead: fc.constantFrom(undefined, 3),
    ordered: fc.boolean(),
  }),
  limits: fc.constantFrom(undefined, { concurrency: 2 }, { rate: { limit: 2, interval: 15 } }),
  values: fc.array(
    fc.record({
      gap: fc.constantFrom(0, 0, 0, 1, 7, 30),
      takes: fc.constantFrom(0, 3, 10, 40),
      // It keeps the event loop, so that deadlines pass with no timer to tell of them.
      blocks: fc.constantFrom(0, 0, 0, 25),
    }),
    { maxLength: 30, size: 'max' },
  ),
  leavesAt: fc.constantFrom(Infinity, Infinity, 45),
});

function historyOf({ options, limits, values, leavesAt }, more) {
  const time = new VirtualTime();
  const history = [];
  const work = (n, index) => {
    history.push([time.elapsed, 'start', n, index]);
    time.block(values[n].blocks);
    return time.after(values[n].takes, n);
  };
  const onDrop = (n, reason) => history.push([time.elapsed, reason, n]);
  const limiter = limits && new Limiter({ ...limits, scheduler: time });
  let at = 0;
  const source = time.source(values.map(({ gap }, n) => [(at += gap), n]));
  const log = record(source.pipe(concurrentMap(work, { ...options, ...more, limiter, onDrop, scheduler: time })), time);
  time.flush(leavesAt);
  log.unsubscribe();
  return { history, output: log.timed, end: [log.endedAt, log.error?.name], timers: time.pending };
}

describe('values that wait with no record of their own', () => {
  it('start, expire and are cancelled exactly as those that have one', () => {
    const property = fc.property(scenarios, scenario => {
      // A priority gives each value a record, and an equal one changes nothing else.
      const [bare, recorded] = [historyOf(scenario), historyOf(scenario, { priority: () => 0 })];
      return JSON.stringify(bare) === JSON.stringify(recorded) && bare.timers === 0;
    });
    expect(() => fc.assert(property, { seed: 1, numRuns: 2000 })).not.toThrow();
  });

  it('do just the same when onState watches them', () => {
    // With no limiter: telling of a state gives that a round, in which a start that is due can overtake an arrival.
    const unlimited = scenarios.map(scenario => ({ ...scenario, limits: undefined }));
    const property = fc.property(
      unlimited,
      scenario => JSON.stringify(historyOf(scenario)) === JSON.stringify(historyOf(scenario, { onState: () => 0 })),
    );
    expect(() => fc.assert(property, { seed: 2, numRuns: 1000 })).not.toThrow();
  });
});
