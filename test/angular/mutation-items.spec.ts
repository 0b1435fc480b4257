import { configureWith, isStable } from './test-bed.js';
import { AsyncPipe } from '@angular/common';
import { Component, computed, createEnvironmentInjector, effect, EnvironmentInjector, signal } from '@angular/core';
import { TestBed } from '@angular/core/testing';
import { NEVER, of, Subject } from 'rxjs';
import { mutation, typeaheadSignal } from '../../src/angular/index.js';
import { taskQueue } from '../../src/index.js';
import { sleep } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';

describe("a mutation's items", () => {
  let time, injector;
  beforeEach(() => {
    time = new VirtualTime();
    configureWith();
    injector = createEnvironmentInjector([], TestBed.inject(EnvironmentInjector));
  });

  const create = (options = {}, work = id => time.after(100, id)) =>
    mutation(work, { mode: 'concurrent', id: id => id, scheduler: time, injector, ...options });
  const follow = read => {
    const seen = [];
    effect(() => void seen.push(read()), { injector });
    return seen;
  };
  const step = action => (action(), TestBed.tick());

  it('wake only those who read the item that changed, before its first run and after it is forgotten too', () => {
    const save = create();
    const [a, b] = ['a', 'b'].map(id => follow(() => save.state(id)?.status));
    for (const action of [
      () => 0,
      () => save.run('a'),
      () => time.flush(),
      () => save.forget('a'),
      () => save.run('a'),
    ]) {
      step(action);
    }
    expect([a, b]).toEqual([[undefined, 'running', 'fulfilled', undefined, 'running'], [undefined]]);
    step(() => save.run('b'));
    step(() => save.cancel('b'));
    expect([a.length, b]).toEqual([5, [undefined, 'running', 'dropped']]);
  });

  it('keep a computed that nobody watches up to date', () => {
    const save = create();
    const status = computed(() => save.state('a')?.status);
    const seen = [() => 0, () => save.run('a'), () => (save.forget('a'), save.run('a'), time.flush())].map(
      action => (action(), status()),
    );
    expect(seen).toEqual([undefined, 'running', 'fulfilled']);
  });

  it('have items, counts and isPaused as signals', () => {
    const save = create();
    const [items, totals, pauses] = [() => save.items().length, () => save.counts().fulfilled, save.isPaused].map(
      follow,
    );
    for (const action of [() => 0, () => save.run('a'), save.pause, () => time.flush(), save.resume]) step(action);
    expect([items, totals, pauses]).toEqual([
      [0, 1, 1],
      [0, 0, 1],
      [false, true, false],
    ]);
  });

  it('count a joined run once', () => {
    const save = create();
    ['a', 'a'].forEach(save.run);
    expect(save.pending()).toBe(1);
    time.flush();
    expect(save.pending()).toBe(0);
  });

  it('do not make an effect that gives a command depend on anything', () => {
    const other = signal(0);
    const save = create({}, () => (other(), NEVER));
    step(() => (save.run('a'), save.cancelAll()));
    const retries = follow(() => save.retry('a'));
    step(() => 0);
    step(() => (other.set(1), save.cancelAll()));
    expect(retries.length).toBe(1);
  });

  it('let the app be stable while they only wait for resume', async () => {
    const save = create();
    save.pause();
    save.run('a');
    expect([await isStable(), save.isPending()]).toEqual([true, true]);
    save.resume();
    expect(await isStable()).toBeFalse();
    time.flush();
  });

  it('name the id option if there is none', () => {
    const save = create({ id: undefined });
    for (const read of [save.items, save.counts, () => save.state('a')])
      expect(read).toThrowError(/^mutation: \w+ needs the id/);
  });

  it("reach a template through taskQueue's changes$ and the async pipe too", async () => {
    const template =
      '@if (queue.changes$ | async; as view) { {{ view.counts().fulfilled }} of {{ view.counts().total }} }';
    const Bar = Component({ template, imports: [AsyncPipe] })(
      class {
        queue = taskQueue(id => sleep(1, id), { id: id => id });
      },
    );
    const fixture = TestBed.createComponent(Bar);
    const text = async () => (await fixture.whenStable(), fixture.nativeElement.textContent.trim());
    fixture.autoDetectChanges();
    expect(await text()).toBe('0 of 0');
    await fixture.componentInstance.queue.run(1);
    expect(await text()).toBe('1 of 1');
  });
});

describe("typeaheadSignal's flushOn", () => {
  for (const kind of ['an observable', 'a signal']) {
    it(`searches at once for text that was set in the same instant, given ${kind}`, () => {
      configureWith();
      const [time, text, enters, count, searched] = [new VirtualTime(), signal(''), new Subject(), signal(0), []];
      const search = query => (searched.push(`${query}@${time.elapsed}`), of(query));
      const flushOn = kind === 'a signal' ? count : enters;
      TestBed.runInInjectionContext(() => typeaheadSignal(text, search, { flushOn, scheduler: time }));
      TestBed.tick();
      text.set('4006381');
      enters.next();
      count.set(1);
      TestBed.tick();
      time.flush();
      expect(searched).toEqual(['4006381@0']);
    });
  }
});
