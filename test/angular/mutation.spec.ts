import { configureWith, isStable } from './test-bed.js';
import { Component, createEnvironmentInjector, effect, EnvironmentInjector, ErrorHandler, signal } from '@angular/core';
import { TestBed } from '@angular/core/testing';
import { EMPTY, NEVER, of, range, throwError } from 'rxjs';
import { mutation } from '../../src/angular/index.js';
import { Limiter, QueueOverflowError, TaskTimeoutError, Valve } from '../../src/index.js';
import { dropLog, sleep, throwing, upTo } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';

describe('mutation', () => {
  const boom = new Error('boom');
  const fulfilled = value => ({ status: 'fulfilled', value });
  const rejected = reason => ({ status: 'rejected', reason });
  const dropped = reason => ({ status: 'dropped', reason });
  let time, injector, starts, aborted, faults;

  beforeEach(() => {
    [time, starts, aborted, faults] = [new VirtualTime(), [], [], []];
    configureWith({ provide: ErrorHandler, useValue: { handleError: fault => faults.push(fault) } });
    injector = createEnvironmentInjector([], TestBed.inject(EnvironmentInjector));
  });

  const slowly = (value, { signal }) => {
    starts.push(`${value}@${time.elapsed}`);
    signal.addEventListener('abort', () => aborted.push(value));
    return time.after(value === 'slow' ? 500 : 100, value === 'bad' ? boom : value.toUpperCase());
  };
  const create = (options = {}, work = slowly) => mutation(work, { scheduler: time, injector, ...options });
  const runAll = (save, values) => {
    const results = values.map(value => save.run(value));
    time.flush();
    return Promise.all(results);
  };
  const signalsOf = save => [save.isPending(), save.pending(), save.value(), save.error()];

  describe("a run's signal", () => {
    it('cancels that run alone, working or waiting', async () => {
      const save = create();
      const controllers = upTo(3).map(() => new AbortController());
      const results = ['a', 'b', 'c'].map((value, n) => save.run(value, { signal: controllers[n].signal }));
      time.flush(50);
      controllers[0].abort();
      controllers[1].abort();
      time.flush();
      expect(await Promise.all(results)).toEqual([dropped('cancelled'), dropped('cancelled'), fulfilled('C')]);
      expect([starts, aborted, save.pending()]).toEqual([['a@0', 'c@50'], ['a'], 0]);
    });

    it('spares the working run if it has aborted already', async () => {
      const save = create({ mode: 'cancel' });
      const results = [save.run('a'), save.run('b', { signal: AbortSignal.abort() })];
      time.flush();
      expect(await Promise.all(results)).toEqual([fulfilled('A'), dropped('cancelled')]);
    });

    it('works beside cancelOn, whose failure is that of one run', async () => {
      const triggers = { a: NEVER, b: time.after(10), c: time.after(10, boom) };
      const save = create({ cancelOn: value => triggers[value] });
      const controller = new AbortController();
      const results = [save.run('a', controller), save.run('b'), save.run('c'), save.run('d')];
      controller.abort();
      time.flush();
      expect(await Promise.all(results)).toEqual([
        dropped('cancelled'),
        dropped('cancelled'),
        rejected(boom),
        fulfilled('D'),
      ]);
    });

    it('must be a signal', () => {
      expect(() => create().run('a', { signal: 1 })).toThrowError(
        "mutation's run: signal must be an AbortSignal, got 1",
      );
    });
  });

  it("draws only each key's newest value in 'live' mode", async () => {
    expect(await runAll(create({ mode: 'live' }), ['a', 'b'])).toEqual([dropped('superseded'), fulfilled('B')]);
  });

  // prettier-ignore
  for (const [mode, expectedStarts, results] of [
    [undefined, ['a@0', 'b@100', 'c@200'], [fulfilled('A'), fulfilled('B'), fulfilled('C')]],
    ['serial', ['a@0', 'b@100', 'c@200'], [fulfilled('A'), fulfilled('B'), fulfilled('C')]],
    ['concurrent', ['a@0', 'b@0', 'c@0'], [fulfilled('A'), fulfilled('B'), fulfilled('C')]],
    ['cancel', ['a@0', 'b@0', 'c@0'], [dropped('superseded'), dropped('superseded'), fulfilled('C')]],
    ['trailing', ['a@0', 'c@100'], [fulfilled('A'), dropped('superseded'), fulfilled('C')]],
    ['leading', ['a@0'], [fulfilled('A'), dropped('busy'), dropped('busy')]],
    ['overlap', ['a@0', 'b@0', 'c@0'], [fulfilled('A'), fulfilled('B'), fulfilled('C')]],
  ]) {
    describe(`in mode ${mode}`, () => {
      it('tells each run how it ended', async () => {
        const save = create({ mode });
        expect(await runAll(save, ['a', 'b', 'c'])).toEqual(results);
        expect([starts, save.pending()]).toEqual([expectedStarts, 0]);
      });

      it('lives on after a failure', async () => {
        const save = create({ mode });
        expect([await runAll(save, ['bad']), await runAll(save, ['a'])]).toEqual([[rejected(boom)], [fulfilled('A')]]);
      });

      it('cancels its runs on destroy, and drops later ones', async () => {
        const onDrop = dropLog();
        const save = create({ mode, onDrop });
        const first = save.run('a');
        injector.destroy();
        expect([await first, await save.run('b')]).toEqual([dropped('cancelled'), dropped('cancelled')]);
        expect([starts, aborted, time.pending, save.pending()]).toEqual([['a@0'], ['a'], 0, 0]);
        expect(onDrop.log.map(([value]) => value)).toEqual(['a', 'b']);
      });
    });
  }

  it('shows its state as signals, and keeps an error until a run succeeds', () => {
    const save = create();
    const seen = [signalsOf(save)];
    for (const value of ['a', 'bad', 'c']) save.run(value);
    for (let step = 0; step < 4; step++) {
      seen.push(signalsOf(save));
      time.flush(100);
    }
    expect(seen).toEqual([
      [false, 0, undefined, undefined],
      [true, 3, undefined, undefined],
      [true, 2, 'A', undefined],
      [true, 1, 'A', boom],
      [false, 0, 'C', undefined],
    ]);
  });

  it('tells runs of equal values apart', async () => {
    const results = await runAll(create({ mode: 'trailing' }), ['a', 'a', 'a']);
    expect(results).toEqual([fulfilled('A'), dropped('superseded'), fulfilled('A')]);
  });

  it('ends a concurrent run at once, or in order when asked to', () => {
    const pending = [undefined, true].map(ordered => {
      const save = create({ mode: 'concurrent', ordered });
      for (const value of ['slow', 'a']) save.run(value);
      time.flush(100);
      return save.pending();
    });
    expect(pending).toEqual([1, 2]);
  });

  it('gives one result whatever the work does', async () => {
    const works = [
      () => Promise.resolve(1),
      () => range(3),
      () => EMPTY,
      throwing(boom),
      () => Promise.reject(boom),
      () => 5,
    ];
    expect(
      await runAll(
        create({}, work => work()),
        works,
      ),
    ).toEqual([
      fulfilled(1),
      fulfilled(2),
      fulfilled(undefined),
      rejected(boom),
      rejected(boom),
      rejected(jasmine.any(TypeError)),
    ]);
  });

  it('gives one result whatever recover does', async () => {
    const save = create({ recover: (_error, recovery) => recovery() }, () => throwError(() => new Error('first')));
    const results = await runAll(save, [() => of(1, 2), () => EMPTY, throwing(boom)]);
    expect(results).toEqual([fulfilled(2), fulfilled(undefined), rejected(boom)]);
  });

  it("passes on its operator's options, and gives their callbacks the user's value", async () => {
    await runAll(create({ key: value => value[0] }), ['a1', 'a2', 'b1']);
    expect(starts.splice(0)).toEqual(['a1@0', 'b1@0', 'a2@100']);

    await runAll(create({ mode: 'concurrent', concurrency: 1, priority: value => value.length }), ['a', 'b', 'cc']);
    expect(starts.splice(0)).toEqual(['a@200', 'cc@300', 'b@400']);

    const limiter = new Limiter({ rate: { limit: 2, interval: 1000 }, scheduler: time });
    await runAll(create({ mode: 'concurrent', limiter, weight: value => value.length }), ['aa', 'b']);
    expect(starts).toEqual(['aa@500', 'b@1500']);
  });

  it('debounces, times out, retries and tells a valve', async () => {
    const save = create({ mode: 'trailing', debounce: 50, timeout: 200, retry: { count: 1, delay: 10 } });
    expect(await runAll(save, ['a', 'slow'])).toEqual([dropped('superseded'), rejected(jasmine.any(TaskTimeoutError))]);
    expect(starts).toEqual(['slow@50', 'slow@260']);

    const valve = new Valve({ highWaterMark: 1 });
    create({ valve }).run('a');
    expect(valve.backlog).toBe(1);
  });

  it('fails only the run that overflows its queue, or drops one when asked to', async () => {
    const outcomes = async overflow => runAll(create({ maxQueue: 1, overflow }), ['a', 'b', 'c']);
    expect(await outcomes()).toEqual([fulfilled('A'), fulfilled('B'), rejected(jasmine.any(QueueOverflowError))]);
    expect(await outcomes('drop-newest')).toEqual([fulfilled('A'), fulfilled('B'), dropped('overflow')]);
    expect(await outcomes('drop-oldest')).toEqual([fulfilled('A'), dropped('overflow'), fulfilled('C')]);
  });

  for (const [name, fault] of [
    ['key', throwing(boom)],
    ['key', () => Promise.resolve()],
    ['priority', throwing(boom)],
    ['priority', () => NaN],
    ['weight', throwing(boom)],
    ['weight', () => -1],
  ]) {
    it(`fails only the run whose ${name} is ${fault}`, async () => {
      const save = create({ limiter: new Limiter(), [name]: value => (value === 'b' ? fault() : 1) });
      const results = await runAll(save, ['a', 'b', 'c']);
      expect(results).toEqual([fulfilled('A'), rejected(jasmine.any(Error)), fulfilled('C')]);
    });
  }

  it("hands what onDrop throws to the app's ErrorHandler, and goes on", async () => {
    const results = await runAll(create({ mode: 'cancel', onDrop: throwing(boom) }), ['a', 'b']);
    expect([results, faults]).toEqual([[dropped('superseded'), fulfilled('B')], [boom]]);
  });

  it('takes any number of synchronous runs, and runs made by its own work', async () => {
    const inner = [];
    const save = create({}, n => (n === 0 && inner.push(...upTo(10_000).map(() => save.run(1))), of(n)));
    save.run(0);
    expect([save.pending(), await inner.at(-1)]).toEqual([0, fulfilled(1)]);
  });

  it('does not make an effect that runs it depend on anything', () => {
    const [other, work] = [signal(0), jasmine.createSpy()];
    const save = create(
      {},
      work.and.callFake(() => time.after(1, other())),
    );
    effect(() => void save.run(), { injector });
    TestBed.tick();
    other.set(1);
    time.flush();
    TestBed.tick();
    expect(work).toHaveBeenCalledTimes(1);
  });

  it('keeps the app from being stable while a run waits or works', async () => {
    const save = create({ mode: 'trailing', debounce: 50 });
    save.run('a');
    expect(await isStable()).toBeFalse();
    time.flush();
    expect(await isStable()).toBeTrue();
  });

  it("drives a template, and shares its component's lifetime", async () => {
    const Editor = Component({ template: '{{ save.pending() }} {{ save.value() }}' })(
      class {
        save = mutation(text => (text ? sleep(5, text) : NEVER));
      },
    );
    const fixture = TestBed.createComponent(Editor);
    const { run } = fixture.componentInstance.save;
    fixture.autoDetectChanges();
    run('saved');
    await fixture.whenStable();
    expect(fixture.nativeElement.textContent).toBe('0 saved');
    const last = run('');
    fixture.destroy();
    expect(await last).toEqual(dropped('cancelled'));
  });

  it('saves under unbroken input, and lets a newer value replace one that failed', async () => {
    const save = create({ mode: 'trailing', debounce: 50, maxDebounce: 60, retry: { count: 5, delay: 1000 } });
    const results = ['a', 'bad', 'c'].map(value => [save.run(value), time.flush(40)][0]);
    time.flush();
    expect(await Promise.all(results)).toEqual([dropped('superseded'), dropped('superseded'), fulfilled('C')]);
    expect([starts, save.error()]).toEqual([['bad@60', 'c@160'], undefined]);
  });

  it('takes a limiter in place of its options, and lives on when that is cleared', async () => {
    const limiter = new Limiter();
    const save = TestBed.runInInjectionContext(() => mutation(of, limiter));
    limiter.pause();
    const first = save.run();
    limiter.clear();
    limiter.resume();
    expect([(await first).reason.name, (await save.run()).status]).toEqual(['AbortError', 'fulfilled']);
  });

  it('warns of an option that its mode does not know, and of no other', () => {
    const warn = spyOn(console, 'warn');
    const all = { label: 'save', limiter: new Limiter(), timeout: 1, retry: 1, key: of, recover: of, onDrop: of };
    create({ ...all, concurrency: 1, maxQueue: 1 });
    create({ ...all, mode: 'concurrent', ordered: true, maxAhead: 1 });
    create({ ...all, mode: 'leading', debounce: 1, maxDebounce: 1 });
    create({ mode: 'serial', debounce: 1 });
    expect(warn).toHaveBeenCalledOnceWith(jasmine.stringContaining('ignores the unknown option "debounce"'));
  });

  it('names a bad argument', () => {
    expect(() => mutation()).toThrowError('mutation: work must be a function, got undefined');
    expect(() => mutation(slowly, 5)).toThrowError('mutation: options must be an object, got 5');
    expect(() => mutation(slowly)).toThrowError(/mutation\(\) can only be used within an injection context/);
    expect(() => create({ mode: 'latest' })).toThrowError(/^mutation: mode must be one of "serial", .*got "latest"$/);
    expect(() => create({ onDrop: 1 })).toThrowError('mutation: onDrop must be a function, got 1');
    expect(() => create({ injector: {} })).toThrowError('mutation: injector must be an Injector, got an object');
  });
});
