import { configure } from './test-bed.js';
import { Component, computed, createEnvironmentInjector, EnvironmentInjector, signal } from '@angular/core';
import { TestBed } from '@angular/core/testing';
import { NEVER, of, Subject } from 'rxjs';
import { limiterStats, typeaheadSignal } from '../../src/angular/index.js';
import { Limiter } from '../../src/index.js';
import { record, sleep, until } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';

describe('the signal functions:', () => {
  beforeEach(() => configure());
  const childInjector = () => createEnvironmentInjector([], TestBed.inject(EnvironmentInjector));

  it('typeaheadSignal follows the text', () => {
    const [time, text] = [new VirtualTime(), signal('')];
    const state = TestBed.runInInjectionContext(() => typeaheadSignal(text, query => of([query]), { scheduler: time }));
    expect(state()).toEqual({ status: 'idle', query: '' });
    text.set(' a ');
    TestBed.tick();
    expect(state()).toEqual({ status: 'loading', query: 'a' });
    time.flush();
    expect(state()).toEqual({ status: 'ready', query: 'a', results: ['a'] });
  });

  it('both drive a template, and leave the app stable', async () => {
    const limiter = new Limiter();
    const Search = Component({ template: '{{ state().results }} {{ stats().completed }}' })(
      class {
        text = signal('<b>&"');
        state = typeaheadSignal(this.text, query => sleep(1, query), { debounce: 5, limiter });
        stats = limiterStats(limiter);
      },
    );
    const fixture = TestBed.createComponent(Search);
    fixture.autoDetectChanges();
    await until(() => fixture.nativeElement.textContent === '<b>&" 1');
    await fixture.whenStable();
    expect(fixture.isStable()).toBeTrue();
  });

  it('typeaheadSignal stops its search with its injector', () => {
    const [injector, results] = [childInjector(), new Subject()];
    typeaheadSignal(signal('a'), () => results, { debounce: 0, injector });
    TestBed.tick();
    expect(results.observed).toBeTrue();
    injector.destroy();
    expect(results.observed).toBeFalse();
  });

  it('limiterStats follows the limiter, even from inside a computed, until its injector is destroyed', () => {
    const [injector, limiter] = [childInjector(), new Limiter()];
    const stats = limiterStats(limiter, { injector });
    const holder = computed(() => record(limiter.schedule(() => NEVER)))();
    expect(stats().running).toBe(1);
    injector.destroy();
    holder.unsubscribe();
    expect(stats().running).toBe(1);
  });

  it('both name themselves when called outside an injection context', () => {
    expect(() => limiterStats(new Limiter())).toThrowError(
      /limiterStats\(\) can only be used within an injection context/,
    );
    expect(() => typeaheadSignal(signal(''), () => NEVER)).toThrowError(/typeaheadSignal\(\) can only be used within/);
  });
});
