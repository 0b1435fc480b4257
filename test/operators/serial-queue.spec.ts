import { finalize, from, of, Subject, switchMap } from 'rxjs';
import { serialQueue } from '../../src/index.js';
import { dropLog, marbles, never, record, upTo } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';

describe('serialQueue', () => {
  const key = name => name[0];
  let time;
  beforeEach(() => (time = new VirtualTime()));

  const run = (names, options) => {
    const log = record(
      from(names).pipe(serialQueue(name => time.after(10, name), { key, scheduler: time, ...options })),
      time,
    );
    time.flush();
    return log;
  };

  it('tears a task down before the next starts, even a part that it subscribed to late', () => {
    const steps = [];
    const late = name => time.after(5).pipe(finalize(() => steps.push(`end ${name}`)));
    const work = name => (steps.push(`start ${name}`), time.after(1).pipe(switchMap(() => late(name))));
    record(of('a1', 'a2').pipe(serialQueue(work, { key })));
    time.flush();
    expect(steps).toEqual(['start a1', 'end a1', 'start a2', 'end a2']);
  });

  it('frees the key at a timeout, though the work goes on', () => {
    const starts = [];
    const work = name => (starts.push([name, time.elapsed]), never());
    record(of('a1', 'a2').pipe(serialQueue(work, { key, timeout: 50, settled: true, scheduler: time })));
    time.flush();
    expect(starts).toEqual([
      ['a1', 0],
      ['a2', 50],
    ]);
  });

  it(
    'runs one task of a key at a time, and keys side by side',
    marbles(({ cold, hot, expectObservable, expectSubscriptions }) => {
      const tasks = { a: cold('---A|'), b: cold('---B|'), x: cold('-X|') };
      const operator = serialQueue(name => tasks[name], { key: name => name === 'x' });
      expectObservable(hot('a-b-x-----|').pipe(operator)).toBe('---A-X-B--|');
      expectSubscriptions(tasks.b.subscriptions).toBe('----^---!');
    }),
  );

  for (const [kind, extra] of [
    ['plain', {}],
    ['tracked', { maxWait: 1000 }],
  ]) {
    it(`lets keys take turns (${kind} queue)`, () => {
      const names = [...upTo(10).map(n => `a${n}`), 'b0', 'b1'];
      expect(run(names, { concurrency: 1, ...extra }).values.slice(0, 5)).toEqual(['a0', 'b0', 'a1', 'b1', 'a2']);
    });

    it(`gives each task the index of its value in the source (${kind} queue)`, () => {
      const task = (name, index) => time.after(10, `${name}:${index}`);
      const log = record(of('a', 'a', 'b').pipe(serialQueue(task, { key, scheduler: time, ...extra })));
      time.flush();
      expect(log.values).toEqual(['a:0', 'b:2', 'a:1']);
    });
  }

  it('runs at most `concurrency` keys at once', () => {
    expect(run(['a', 'b', 'c'], { concurrency: 2 }).times).toEqual([10, 10, 20]);
  });

  it('lets priority choose between keys, never within one', () => {
    const log = run(['x0', 'a1', 'a9', 'b5'], { concurrency: 1, priority: name => Number(name[1]) });
    expect(log.values).toEqual(['x0', 'b5', 'a1', 'a9']);
  });

  it("starts the next task of a key only after the previous one's teardown", () => {
    const events = [];
    const task = n => {
      events.push(`start ${n}`);
      return time.after(1, n).pipe(finalize(() => events.push(`teardown ${n}`)));
    };
    record(of(1, 2).pipe(serialQueue(task)));
    time.flush();
    expect(events).toEqual(['start 1', 'teardown 1', 'start 2', 'teardown 2']);
  });

  it('serves a key again after it went idle', () => {
    const source = new Subject();
    const log = record(source.pipe(serialQueue(name => of(name), { key })));
    ['a1', 'a2'].forEach(name => source.next(name));
    expect(log.values).toEqual(['a1', 'a2']);
  });

  it('keeps a key busy when a value behind its running task is dropped', () => {
    const onDrop = dropLog();
    const log = run(['a1', 'a2', 'a3'], { maxQueue: 1, overflow: 'drop-oldest', onDrop });
    expect([log.values, log.times, onDrop.log]).toEqual([['a1', 'a3'], [10, 20], [['a2', 'overflow']]]);
  });

  it("moves on to a key's next value when its first is dropped", () => {
    expect(run(['a1', 'b1', 'b2'], { concurrency: 1, maxQueue: 1, overflow: 'drop-oldest' }).values).toEqual([
      'a1',
      'b2',
    ]);
  });
});
