import fc from 'fast-check';
import { concatMap, exhaustMap, mergeMap, Observable, of, switchMap } from 'rxjs';
import { concurrentMap, latestOnly, serialQueue } from '../../src/index.js';
import { record } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';

describe('beside RxJS:', () => {
  const plans = fc.array(
    fc.record({
      gap: fc.nat(6),
      delays: fc.array(fc.nat(8), { maxLength: 3 }),
      isSync: fc.boolean(),
      fails: fc.nat(11).map(roll => roll === 0),
    }),
    { maxLength: 12 },
  );

  function outcome(plan, operatorOf) {
    const time = new VirtualTime();
    const task = ({ delays, isSync, fails, id }, index) =>
      new Observable(subscriber => {
        const end = () => (fails ? subscriber.error(`error ${id}`) : subscriber.complete());
        const steps = [...delays.map((_, step) => () => subscriber.next(`${id}.${index}.${step}`)), end];
        let at = 0;
        if (isSync) steps.forEach(step => step());
        else steps.forEach((step, n) => subscriber.add(time.schedule(step, (at += delays[n] ?? 1))));
      });
    let at = 0;
    const source = plan.length > 0 ? time.source(plan.map((item, id) => [(at += item.gap), { ...item, id }])) : of();
    const log = record(source.pipe(operatorOf(task)), time);
    time.flush();
    return log;
  }

  function agree(ours, theirs, view = ({ timed, error, completed, endedAt }) => [timed, error, completed, endedAt]) {
    const property = fc.property(plans, fc.integer({ min: 1, max: 5 }), (plan, limit) => {
      const [left, right] = [ours, theirs].map(make => JSON.stringify(view(outcome(plan, task => make(task, limit)))));
      if (left !== right) throw new Error(`${left} is not ${right}`);
    });
    expect(() => fc.assert(property, { seed: 7, numRuns: 400 })).not.toThrow();
  }

  it('concurrentMap emits what concatMap does, errors included', () => {
    agree(
      concurrentMap,
      task => concatMap(task),
      ({ values, error, completed }) => [values, error, completed],
    );
  });

  it('concurrentMap with ordered: false is mergeMap', () => {
    agree((task, concurrency) => concurrentMap(task, { concurrency, ordered: false }), mergeMap);
  });

  it("latestOnly in 'cancel' mode is switchMap", () =>
    agree(
      task => latestOnly(task),
      task => switchMap(task),
    ));

  it("latestOnly in 'leading' mode is exhaustMap", () => {
    agree(
      task => latestOnly(task, { mode: 'leading' }),
      task => exhaustMap(task),
    );
  });

  it('serialQueue with no key is concatMap', () =>
    agree(
      task => serialQueue(task),
      task => concatMap(task),
    ));
});
