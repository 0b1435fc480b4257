import { EMPTY, of, Subject, throwError } from 'rxjs';
import * as sluice from '../../src/index.js';
import { dropLog, record } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';
import { useWarnings } from '../helpers/warnings.js';
import { forEach } from './subjects.js';

const { batchWindow, concurrentMap, dependencyMap, latestOnly, Limiter, rateLimit, serialQueue, typeahead } = sluice;

describe('what a function returns:', () => {
  const boom = new Error('boom');
  const warnings = useWarnings();
  let time;
  beforeEach(() => (time = new VirtualTime()));

  forEach(
    subject => subject.runsTasks,
    ({ create }) => {
      const play = (task, options) => {
        const source = new Subject();
        const log = record(source.pipe(create(task, { scheduler: time, ...options })));
        for (const value of [1, 2]) {
          source.next(value);
          time.flush();
        }
        source.complete();
        return log;
      };
      const failsFirst = n => (n === 1 ? throwError(() => boom) : of(n));

      it('a recover that returns nothing gives no result, and the stream goes on', () => {
        const [heard, onDrop] = [[], dropLog()];
        const log = play(failsFirst, { recover: error => void heard.push(error), onDrop });
        expect([log.values, log.completed, heard, onDrop.log]).toEqual([[2], true, [boom], []]);
      });

      it('with settled, that value is rejected with its own error', () => {
        expect(play(failsFirst, { recover: () => undefined, settled: true }).values).toEqual([
          { status: 'rejected', reason: boom, input: 1 },
          { status: 'fulfilled', value: 2, input: 2 },
        ]);
      });

      it('a recover that returns no stream fails with the real error as the cause', () => {
        const { error } = play(failsFirst, { recover: () => null });
        expect([error.name, error.cause]).toEqual(['TypeError', boom]);
        expect(error.message).toMatch(/^\w+: recover must return an observable or a promise, got null\. .*of\(value\)/);
      });

      for (const [name, options] of Object.entries({
        recover: { recover: error => error.response.status },
        'retry.when': { retry: { count: 1, when: error => error.response.status } },
        'retry.delay': { retry: { count: 1, delay: () => NaN } },
      })) {
        it(`a ${name} that trips over the error keeps it as the cause`, () => {
          const { error } = play(failsFirst, options);
          expect([error === boom, error.cause]).toEqual([false, boom]);
        });
      }

      for (const [name, options] of Object.entries({
        alone: () => ({}),
        'under a limiter': () => ({ limiter: new Limiter({ scheduler: time }) }),
        'with a valve': () => ({ valve: new sluice.Valve() }),
      })) {
        it(`a task that returns no stream is not retried, ${name}`, () => {
          const task = jasmine.createSpy().and.returnValue(5);
          const { error } = play(task, { retry: 2, ...options() });
          expect([task.calls.count(), error instanceof TypeError]).toEqual([1, true]);
          expect(error.message).toMatch(/^(concurrentMap|serialQueue|dependencyMap|latestOnly): the function must/);
        });
      }
    },
  );

  it("only in 'live' mode may a task return nothing", () => {
    const drawn = [];
    const ends = ['live', 'cancel', 'trailing', 'leading', 'overlap'].map(mode => {
      const log = record(of(mode).pipe(latestOnly(value => void drawn.push(value), { mode, scheduler: time })));
      time.flush();
      return [log.values, log.error?.name];
    });
    expect(ends).toEqual([[[], undefined], ...Array(4).fill([[], 'TypeError'])]);
    expect(drawn.length).toBe(5);
  });

  it('what depends on a value whose recover returned nothing fails too', () => {
    const [task, errors] = [jasmine.createSpy().and.throwError(boom), []];
    const options = { id: n => n, dependsOn: n => (n === 2 ? [1] : []), recover: error => void errors.push(error) };
    const log = record(of(1, 2).pipe(dependencyMap(task, options)));
    expect([log.completed, task.calls.count(), errors]).toEqual([true, 1, [boom, jasmine.any(sluice.DependencyError)]]);
  });

  it('a scheduled call and a search that return no stream run once, and are named', () => {
    const work = jasmine.createSpy();
    const scheduled = record(new Limiter({ retry: 2, scheduler: time }).schedule(work));
    const searched = record(of('a').pipe(typeahead(work, { retry: 2, scheduler: time })));
    time.flush();
    expect([work.calls.count(), scheduled.error.message, searched.values.at(-1).error.message]).toEqual([
      2,
      jasmine.stringMatching(/^Limiter.schedule: the function must return .* got undefined/),
      jasmine.stringMatching(/^typeahead: the function must return/),
    ]);
  });

  it("an error of the user's own making gets no cause", () => {
    const own = new Error('own');
    const { error } = record(
      of(1).pipe(concurrentMap(() => throwError(() => boom), { recover: () => throwError(() => own) })),
    );
    expect([error, 'cause' in own]).toEqual([own, false]);
  });

  it('an async recover with no value is a result, with a warning where states are shown', async () => {
    const recovering = options =>
      record(of(1).pipe(concurrentMap(() => throwError(() => boom), { recover: async () => undefined, ...options })));
    const log = recovering();
    await time.advance();
    expect([log.values, warnings]).toEqual([[undefined], []]);
    recovering({ onState: () => undefined });
    await time.advance();
    expect(warnings).toEqual([jasmine.stringContaining('recover resolved with undefined')]);
  });

  it('a string stays a stream, with one warning', () => {
    const log = record(of(1, 2).pipe(concurrentMap(() => throwError(() => boom), { recover: () => 'n/a' })));
    expect(log.values).toEqual([...'n/an/a']);
    expect(warnings).toEqual([jasmine.stringMatching(/concurrentMap: recover returned a string.*wrap it in of/)]);
  });

  it('an array stays a stream, with a warning only where one result is expected', () => {
    const cities = () => ['Paris', 'Parma'];
    expect(record(of(1).pipe(concurrentMap(cities))).values).toEqual(cities());
    const states = record(of('par').pipe(typeahead(cities))).values;
    expect(states.map(state => state.results)).toEqual([undefined, 'Paris', 'Parma']);
    expect(warnings).toEqual([jasmine.stringMatching(/typeahead: the function returned an array.*wrap it in of/)]);
  });
});

describe('an argument that does nothing:', () => {
  const warnings = useWarnings();
  const task = () => EMPTY;

  for (const [name, position, call] of [
    ['concurrentMap', 3, () => concurrentMap(task, 2, { retry: 2 })],
    ['serialQueue', 3, () => serialQueue(task, new Limiter(), { retry: 2 })],
    ['latestOnly', 3, () => latestOnly(task, new Limiter(), { retry: 2 })],
    ['typeahead', 3, () => typeahead(task, new Limiter(), { retry: 2 })],
    ['batchLoader', 3, () => sluice.batchLoader(task, new Limiter(), { maxSize: 2 })],
    ['batchWindow', 3, () => batchWindow(1, 2, { key: String })],
    ['rateLimit', 4, () => rateLimit(1, 2, {}, { burst: 1 })],
  ]) {
    it(`${name} warns once of surplus options`, () => {
      call();
      call();
      expect(warnings).toEqual([jasmine.stringContaining(`${name} ignores argument ${position}`)]);
    });
  }

  it('a concurrency that counts keys warns where there is no key', () => {
    serialQueue(task, { concurrency: 1 });
    serialQueue(task, { concurrency: 3, key: String });
    expect(warnings).toEqual([]);
    serialQueue(task, { concurrency: 3 });
    expect(warnings).toEqual([jasmine.stringContaining('serialQueue: concurrency counts keys')]);
  });
});
