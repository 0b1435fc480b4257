// One small program for each thing that the library waits for, with when it must note what. None uses an async
// function, which `fakeAsync` cannot follow.
import { concat, forkJoin, NEVER, Observable, of, range, Subject, throwError } from 'rxjs';
import { batchLoader, batchWindow, concurrentMap, latestOnly, Limiter, rateLimit } from '../../src/index.js';

const upTo = count => Array.from({ length: count }, (_, n) => n);
const sleep = duration => new Promise(resolve => setTimeout(resolve, duration));
const lasting = duration =>
  new Observable(subscriber => {
    const timer = setTimeout(() => subscriber.complete(), duration);
    return () => clearTimeout(timer);
  });
const inTurn = (count, step) => upTo(count).reduce(last => last.then(step), Promise.resolve());
const live = (draw, options?) => latestOnly(draw, { mode: 'live', ...options });

function runAll(count, work, options?) {
  const limiter = new Limiter({ concurrency: 1 });
  return Promise.all(upTo(count).map(n => limiter.run(() => work(n), options)));
}

/** Programs with no promise in them, which a synchronous advance drives too. */
export const SYNCHRONOUS_WAITS = {
  "a value in 'live'": {
    start: note => of('a').pipe(live(name => (note(name), lasting(100)))).subscribe({ complete: () => note('end') }),
    notes: ['a at 0', 'end at 100'],
  },
  "500 keys in 'live'": {
    start: note => range(500).pipe(live(n => [n], { key: n => n })).subscribe({ complete: () => note('end') }),
    notes: ['end at 0'],
  },
  'values that are cancelled together': {
    start(note) {
      const cancel = new Subject();
      const cancelOn = n => (n < 2 ? cancel : undefined);
      range(3).pipe(concurrentMap(n => (note(n), lasting(100)), { concurrency: 1, cancelOn })).subscribe();
      cancel.next(0);
    },
    notes: ['0 at 0', '2 at 0'],
  },
  'calls that are cancelled together': {
    start(note) {
      const limiter = new Limiter({ concurrency: 1 });
      const call = name => limiter.schedule(() => (note(name), lasting(100)));
      const page = forkJoin([call('a'), call('b')]).subscribe();
      call('c').subscribe();
      page.unsubscribe();
    },
    notes: ['a at 0', 'c at 0'],
  },
  'a rate': {
    start: note => range(3).pipe(rateLimit(1, 100)).subscribe(note),
    notes: ['0 at 0', '1 at 100', '2 at 200'],
  },
  'a pause': {
    start(note) {
      const limiter = new Limiter();
      limiter.pauseFor(100);
      limiter.schedule(() => of('a')).subscribe(note);
    },
    notes: ['a at 100'],
  },
  'a debounce': {
    start: note => concat(range(2), NEVER).pipe(latestOnly(n => [n], { debounce: 100 })).subscribe(note),
    notes: ['1 at 100'],
  },
  'a retry': {
    start(note) {
      const work = (_value, _index, { attempt }) => (attempt < 3 ? throwError(() => new Error('down')) : [attempt]);
      of(0).pipe(concurrentMap(work, { retry: { count: 2, delay: () => 100 } })).subscribe(note);
    },
    notes: ['3 at 200'],
  },
  "a batch's window": {
    start: note => concat(range(2), NEVER).pipe(batchWindow(100)).subscribe(note),
    notes: ['0,1 at 100'],
  },
}; // prettier-ignore

export const WAITS = {
  ...SYNCHRONOUS_WAITS,
  "a value in 'live' behind a running one": {
    start(note) {
      const source = new Subject();
      source.pipe(live(name => (note(name), sleep(100)))).subscribe();
      for (const [name, at] of Object.entries({ a: 10, b: 20, c: 30 })) setTimeout(() => source.next(name), at);
    },
    notes: ['a at 10', 'c at 110'],
  },
  'calls with a signal': {
    start: note => runAll(3, n => (note(n), sleep(100)), { signal: new AbortController().signal }),
    notes: ['0 at 0', '1 at 100', '2 at 200'],
  },
  '100 quick calls with a signal': {
    start: note => runAll(100, n => Promise.resolve(n), { signal: new AbortController().signal }).then(() => note('end')),
    notes: ['end at 0'],
  },
  '15 calls that each set a timer': {
    start: note => runAll(15, () => sleep(10)).then(() => note('end')),
    notes: ['end at 150'],
  },
  'an abort from behind 50 promises': {
    start(note) {
      const controller = new AbortController();
      const work = n => (note(n), sleep(100).then(() => Promise.reject(new Error('down'))));
      runAll(3, work, { signal: controller.signal }).catch(() => inTurn(50, () => 0).then(() => controller.abort()));
    },
    notes: ['0 at 0'],
  },
  'a batch, and the batch that its answers ask for': {
    start(note) {
      const load = batchLoader((keys: number[]) => (note(keys), sleep(100).then(() => keys)));
      for (const n of [1, 2]) void inTurn(n * 10, () => 0).then(() => load(n)).then(() => load(n + 2));
    },
    notes: ['1,2 at 0', '3,4 at 100'],
  },
  checkpoints: {
    start: note => new Limiter().run(task => inTurn(100, task.checkpoint)).then(() => note('end')),
    notes: ['end at 0'],
  },
  'a loop of checkpoints that only a timer ends': {
    start(note) {
      let state = 'looping';
      const loop = task => void task.checkpoint().then(() => loop(task), () => (state = 'stopped'));
      const subscription = new Limiter().schedule(task => (loop(task), NEVER)).subscribe();
      setTimeout(() => subscription.unsubscribe(), 3);
      setTimeout(() => note(state), 5);
    },
    notes: ['stopped at 5'],
  },
}; // prettier-ignore

/** Starts a program, and gives the list that its notes will go to. */
export function notesOf({ start }) {
  const [notes, origin] = [[], Date.now()];
  start(what => notes.push(`${what} at ${Date.now() - origin}`));
  return notes;
}
