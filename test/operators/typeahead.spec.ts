import { BehaviorSubject, concat, EMPTY, of, Subject } from 'rxjs';
import { Limiter, typeahead } from '../../src/index.js';
import { record } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';

describe('typeahead', () => {
  const boom = new Error('boom');
  let time, text, searches, aborted, log;

  const start = (options = {}, answer = query => time.after(100, query === 'bad' ? boom : query.toUpperCase())) => {
    [time, text, searches, aborted] = [options.scheduler ?? new VirtualTime(), new Subject(), [], []];
    const search = (query, { signal }) => {
      searches.push([time.elapsed, query]);
      signal.addEventListener('abort', () => aborted.push(query));
      return answer(query);
    };
    log = record(text.pipe(typeahead(search, { scheduler: time, ...options })), time);
  };
  /** Types each text, and lets `pause` go by after each. */
  const type = (texts, pause = 1000) => {
    for (const value of texts) {
      text.next(value);
      time.flush(pause);
    }
  };
  const queries = () => searches.map(([, query]) => query);

  it('is loading from the keystroke, searches when typing rests, and keeps the last results while loading', () => {
    start();
    type(['a', 'ab']);
    expect(log.timed).toEqual([
      [0, { status: 'loading', query: 'a' }],
      [300, { status: 'ready', query: 'a', results: 'A' }],
      [1000, { status: 'loading', query: 'ab', results: 'A' }],
      [1300, { status: 'ready', query: 'ab', results: 'AB' }],
    ]);
  });

  it('searches only for the last of quick keystrokes, and aborts a stale search', () => {
    start();
    type(['a', 'ab'], 50);
    type(['abc'], 250);
    type(['abcd']);
    expect([queries(), aborted]).toEqual([['abc', 'abcd'], ['abc']]);
  });

  it('trims and normalises, and does not search again for the same query', () => {
    start();
    type([' Z\u00fcrich', 'Zu\u0308rich ']);
    expect([queries(), log.values.length]).toEqual([['Z\u00fcrich'], 2]);
  });

  it('goes idle at once on short text, counting characters, and forgets the results', () => {
    start({ minLength: 2 });
    type(['ab']);
    type(['abc'], 250);
    type(['😀', 'xy']);
    expect(aborted).toEqual(['abc']);
    expect(log.values.slice(3, 5)).toEqual([
      { status: 'idle', query: '😀' },
      { status: 'loading', query: 'xy' },
    ]);
  });

  it('shows a failure as a state, and searches again even for the same text', () => {
    start();
    type(['bad', 'bad', 'ok']);
    expect(log.values[1]).toEqual({ status: 'error', query: 'bad', error: boom });
    expect([queries(), log.values.at(-1).results, log.error]).toEqual([['bad', 'bad', 'ok'], 'OK', undefined]);
  });

  it('answers from a bounded cache at once, and forgets the least recently used', () => {
    start({ cache: 2 });
    type(['a', 'b', 'a', 'c', 'a', 'b']);
    expect(queries()).toEqual(['a', 'b', 'c', 'b']);
    expect(log.timed[4]).toEqual([2000, { status: 'ready', query: 'a', results: 'A' }]);
  });

  it('stops a search that the cache has made needless', () => {
    start({ cache: 5 });
    type(['a']);
    type(['ab'], 250);
    type(['a']);
    expect([aborted, log.values.at(-1).results]).toEqual([['ab'], 'A']);
  });

  it('does not cache the early results of a search that then fails', () => {
    const results = new Subject();
    start({ cache: 5 }, () => results);
    type(['a']);
    results.next('some');
    results.error(boom);
    type(['a']);
    expect(queries()).toEqual(['a', 'a']);
  });

  it('searches again for a query whose search was cut off after its first results', () => {
    start({ cache: 5, debounce: 0 }, query => concat(of(`local ${query}`), time.after(500, `all ${query}`)));
    type(['a'], 100);
    type(['b', 'a', 'b']);
    expect([queries(), log.values.at(-1).results, log.values.at(-2).results]).toEqual([
      ['a', 'b', 'a'],
      'all b',
      'all a',
    ]);
  });

  it("caches a promise's results", async () => {
    start({ cache: 5 }, async query => query);
    for (const query of 'aba') await (text.next(query), time.advance());
    expect(queries()).toEqual(['a', 'b']);
  });

  it('takes null and undefined as empty text', () => {
    start();
    type(['osl', null, 'ber', undefined]);
    expect(log.values.map(({ status }) => status).join()).toBe('loading,ready,idle,loading,ready,idle');
  });

  it('caches nothing by default', () => {
    start();
    type(['a', 'b', 'a']);
    expect(queries()).toEqual(['a', 'b', 'a']);
  });

  it('takes a promise, and ends the loading state when a search gives no value', async () => {
    start({ debounce: 0 }, query => (query === 'a' ? Promise.resolve('A') : EMPTY));
    text.next('a');
    await time.advance();
    text.next('b');
    expect(log.values.filter(state => state.status === 'ready').map(state => state.results)).toEqual(['A', undefined]);
  });

  it('keeps to a limiter, spending it only on searches that start', () => {
    const scheduler = new VirtualTime();
    start({ scheduler, debounce: 0, limiter: new Limiter({ rate: { limit: 1, interval: 1000 }, scheduler }) });
    type(['a', 'ab', 'abc'], 400);
    expect(searches).toEqual([
      [0, 'a'],
      [1000, 'abc'],
    ]);
  });

  it('finishes the pending search when the text completes', () => {
    start();
    text.next('a');
    text.complete();
    time.flush();
    expect([log.values.at(-1).results, log.endedAt, log.completed]).toEqual(['A', 100, true]);
    expect(record(of('').pipe(typeahead(() => EMPTY))).completed).toBeTrue();
  });

  it('leaves nothing behind on unsubscribe', () => {
    start();
    text.next('a');
    log.unsubscribe();
    expect([time.pending, text.observed]).toEqual([0, false]);
  });

  it('follows a subscriber that types again on seeing a state', () => {
    start({ debounce: 0 });
    const typed = new Subject();
    const seen = [];
    typed.pipe(typeahead(query => (seen.push(query), of(query)), { debounce: 0 })).subscribe(({ query }) => {
      if (query === 'a') typed.next('b');
    });
    typed.next('a');
    expect(seen).toEqual(['b']);
  });

  describe('on refresh', () => {
    let refresh;
    beforeEach(() => (refresh = new Subject()));

    it('searches the same text again, keeping the last results meanwhile, and forgets the whole cache', () => {
      start({ refresh, cache: 5 });
      type(['a', 'b']);
      refresh.next();
      expect(log.values.at(-1)).toEqual({ status: 'loading', query: 'b', results: 'B' });
      time.flush();
      type(['a', 'b']);
      expect(queries()).toEqual(['a', 'b', 'b', 'a']);
    });

    it('aborts the running search, whose answer is neither shown nor cached', () => {
      let filter = 'old';
      start({ refresh, cache: 5 }, () => time.after(100, filter));
      type(['a'], 250);
      filter = 'new';
      refresh.next();
      time.flush();
      expect([aborted, log.values.flatMap(state => state.results ?? [])]).toEqual([['a'], ['new']]);
    });

    it('searches again after a failure, and after an answer from the cache', () => {
      start({ refresh, cache: 5 });
      for (const texts of [
        ['a', 'bad'],
        ['a', 'b', 'a'],
      ]) {
        type(texts);
        refresh.next();
        time.flush();
      }
      expect(queries()).toEqual(['a', 'bad', 'bad', 'a', 'b', 'a']);
    });

    it('only empties the cache while the text is too short', () => {
      start({ refresh, cache: 5 });
      type(['a', '']);
      refresh.next();
      expect(log.values.at(-1)).toEqual({ status: 'idle', query: '' });
      type(['a']);
      expect(queries()).toEqual(['a', 'a']);
    });

    it('does not repeat the first search for a replayed value', () => {
      const search = jasmine.createSpy().and.returnValue(of(1));
      record(new BehaviorSubject('a').pipe(typeahead(search, { debounce: 0, refresh: new BehaviorSubject(0) })));
      expect(search).toHaveBeenCalledTimes(1);
    });

    it('lives on when the trigger completes, and fails when it fails', () => {
      start({ refresh: EMPTY });
      type(['a']);
      expect([log.completed, queries()]).toEqual([false, ['a']]);
      start({ refresh });
      refresh.error(boom);
      expect([log.error, text.observed]).toEqual([boom, false]);
    });

    it('lets go of the trigger when the text ends, or the subscriber leaves', () => {
      for (const end of [() => text.complete(), () => log.unsubscribe()]) {
        start({ refresh });
        text.next('a');
        expect(refresh.observed).toBeTrue();
        end();
        expect(refresh.observed).toBeFalse();
      }
    });

    it('names a trigger that is no observable', () => {
      expect(() => start({ refresh: () => 1 })).toThrowError(
        'typeahead: refresh must be an Observable, got a function',
      );
    });
  });

  it('warns of an unknown option under its own name, and of no valid one', () => {
    const warn = spyOn(console, 'warn');
    const [own, limiter] = [{ debounce: 1, minLength: 1, cache: 1, refresh: EMPTY }, new Limiter()];
    start({ ...own, limiter, priority: of, weight: of, timeout: 1, retry: 1, label: 'a', onDrop: of, minLenght: 2 });
    typeahead(of, limiter);
    expect(warn).toHaveBeenCalledOnceWith(
      jasmine.stringContaining(' typeahead ignores the unknown option "minLenght"'),
    );
  });

  it('names text that is no string', () => {
    start();
    text.next(7);
    expect(log.error).toEqual(new TypeError('typeahead: the text must be a string, got 7'));
  });
});
