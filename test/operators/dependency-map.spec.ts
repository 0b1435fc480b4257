import { concat, from, NEVER, of, Subject, throwError } from 'rxjs';
import { DependencyError, dependencyMap, pull, Valve } from '../../src/index.js';
import { dropLog, record, upTo } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';

describe('dependencyMap', () => {
  const boom = new Error('boom');
  /** 'c:ab' is c, which depends on a and b. */
  const links = { id: step => step[0], dependsOn: step => [...step.slice(2)] };
  let time;
  beforeEach(() => (time = new VirtualTime()));

  const run = (source, options = {}, task = step => time.after(10, step[0] === 'x' ? boom : step[0])) => {
    const log = record(from(source).pipe(dependencyMap(task, { ...links, scheduler: time, ...options })), time);
    time.flush();
    return log;
  };

  it('starts each value once its dependencies have finished, in whatever order they arrive', () => {
    const log = run(['d:bc', 'b:a', 'c:aa', 'a']);
    expect([log.values, log.times, log.completed]).toEqual([['a', 'b', 'c', 'd'], [10, 20, 20, 30], true]);
  });

  it('keeps to its concurrency and priorities', () => {
    const log = run(['a', 'b:a', 'c:a'], { concurrency: 1, priority: step => step.charCodeAt(0) });
    expect([log.values, log.times]).toEqual([
      ['a', 'c', 'b'],
      [10, 20, 30],
    ]);
  });

  for (const settled of [false, true]) {
    it(`gives a task the last result of each dependency, even one long finished (settled: ${settled})`, () => {
      let seen;
      const task = (step, _, { inputs }) => ((seen = inputs), { a: of(1, 2), b: [3], e: [] }[step[0]] ?? []);
      run(['a', 'b', 'e', 'c:abe'], { settled }, task);
      expect([...seen]).toEqual([
        ['a', 2],
        ['b', 3],
        ['e', undefined],
      ]);
    });
  }

  it('takes undefined for no dependencies', () => {
    expect(run(['a'], { dependsOn: () => undefined }).values).toEqual(['a']);
  });

  for (const [order, arrange] of Object.entries({
    forwards: ids => ids,
    backwards: ids => ids.reverse(),
    'odd ones first': ids => [...ids.filter(id => id % 2), ...ids.filter(id => id % 2 === 0).reverse()],
  })) {
    it(`runs a chain of 100,000 that arrives ${order}`, () => {
      const options = { id: n => n, dependsOn: n => (n > 0 ? [n - 1] : []) };
      const log = run(arrange(upTo(100_000)), options, (n, _, { inputs }) => [(inputs.get(n - 1) ?? 0) + 1]);
      expect([log.values.length, log.values.at(-1), log.completed]).toEqual([100_000, 100_000, true]);
    });
  }

  describe('names the ids', () => {
    const errorOf = (steps, options?) => run(concat(from(steps), NEVER), options).error;

    it('of a cycle, as soon as it closes', () => {
      const error = errorOf(['z:a', 'a:b', 'b:cq', 'c:a']);
      expect(error).toBeInstanceOf(DependencyError);
      expect([error.problem, error.ids]).toEqual(['cycle', ['c', 'a', 'b']]);
      expect(error.message).toBe('dependencyMap: these ids depend on each other in a cycle: "c", "a", "b"');
    });

    it('of a cycle among many dependencies', () => {
      expect(errorOf(['a:pqrstb', 'b:c', 'c:a']).ids).toEqual(['c', 'a', 'b']);
    });

    it('of a value that depends on itself', () => expect(errorOf(['a:a']).ids).toEqual(['a']));

    it('but sees no cycle in a diamond', () => expect(errorOf(['e:d', 'b:a', 'c:a', 'd:bc'])).toBeUndefined());

    it('of a duplicate', () => {
      expect(errorOf(['a', 'a'])).toEqual(jasmine.objectContaining({ problem: 'duplicate', ids: ['a'] }));
    });

    it('that are missing at completion, after running all that can run', () => {
      const onDrop = dropLog();
      const log = run(['a', 'b:aqr'], { onDrop });
      expect([log.values, log.error.problem, log.error.ids]).toEqual([['a'], 'missing', ['q', 'r']]);
      expect(onDrop.log).toEqual([['b:aqr', 'cancelled']]);
    });
  });

  it('rejects a dependsOn that returns a bare id', () => {
    expect(run(['a'], { dependsOn: () => 'b' }).error).toEqual(
      new TypeError('dependencyMap: the result of dependsOn must be an array of ids, got "b"'),
    );
  });

  it('fails what depends on a failure, early or late, and runs the rest', () => {
    const source = concat(of('b:xa', 'c:b', 'x', 'a'), time.after(100, 'd:xq'));
    const log = run(source, { settled: true });
    const outcomes = log.values.map(({ input, status, reason }) => [input[0], status, reason?.ids]);
    expect(outcomes).toEqual([
      ['x', 'rejected', undefined],
      ['b', 'rejected', ['x']],
      ['c', 'rejected', ['b']],
      ['a', 'fulfilled', undefined],
      ['d', 'rejected', ['x']],
    ]);
    expect([log.values[1].reason.problem, log.completed]).toEqual(['failed', true]);
  });

  it('fails a value once when two of its dependencies fail, and keeps its counts straight', () => {
    const task = step => time.after(10, 'xy'.includes(step) ? boom : step);
    const source = concat(of('x', 'y', 'b:xy'), time.after(50, 'c'), of('d', 'e'));
    const log = run(source, { settled: true, concurrency: 2, maxQueue: 1 }, task);
    expect(log.timed.map(([at, { input }]) => `${input[0]}@${at}`)).toEqual([
      'x@10',
      'b@10',
      'y@10',
      'c@60',
      'd@60',
      'e@70',
    ]);
  });

  it('does not fail a value that was dropped before its dependency failed', () => {
    const log = run(['x', 'b:x'], { settled: true, maxWait: 5 });
    expect([log.values.map(({ input }) => input), log.completed]).toEqual([['x'], true]);
  });

  it('lets a recovered result stand in for a failed dependency', () => {
    const task = (step, _, { inputs }) => (step === 'x' ? throwError(() => boom) : of(inputs.get('x')));
    expect(run(['x', 'b:x'], { recover: () => of('spare') }, task).values).toEqual(['spare', 'spare']);
  });

  it('fails what depends on a dropped value', () => {
    const log = run(['a', 'b', 'c:b'], { concurrency: 1, maxQueue: 1, overflow: 'drop-oldest' });
    expect(log.error).toEqual(jasmine.objectContaining({ problem: 'failed', ids: ['b'] }));
  });

  it('does not run a dropped value when its dependency finishes', () => {
    const log = run(['a', 'b:a'], { maxWait: 5 });
    expect([log.values, log.completed]).toEqual([['a'], true]);
  });

  it("ends a drain with the source's error, not with what is missing", () => {
    const log = run(
      concat(
        of('a', 'b:q'),
        throwError(() => boom),
      ),
      { drainOnError: true },
    );
    expect([log.values, log.error]).toEqual([['a'], boom]);
  });

  it('does not hold a valve shut against the dependency that it waits for', () => {
    const valve = new Valve({ highWaterMark: 2 });
    const log = run(pull(['e:d', 'd:c', 'c:b', 'b:a', 'a'], valve), { valve });
    expect([log.values.length, log.completed, valve.backlog]).toEqual([5, true, 0]);
  });

  it('does hold it shut while it has work to do', () => {
    const [valve, source] = [new Valve(), new Subject()];
    record(source.pipe(dependencyMap(() => NEVER, { ...links, valve })));
    ['b:a', 'a'].forEach(step => source.next(step));
    expect(valve.backlog).toBe(2);
  });
});
