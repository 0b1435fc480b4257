import { concat, EMPTY, NEVER, of, range, Subject, take } from 'rxjs';
import { concurrentMap, latestOnly, Limiter, typeahead } from '../../src/index.js';
import { dropLog, record, throwing } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';
import { forEach } from './subjects.js';

describe('onState', () => {
  const boom = new Error('boom');
  let time, states, source;
  beforeEach(() => ([time, states, source] = [new VirtualTime(), [], new Subject()]));

  const onState = state => void states.push(state);
  const statusesOf = input => states.filter(state => state.input === input).map(state => state.status);

  forEach(
    subject => subject.runsTasks,
    ({ create }) => {
      for (const isLimited of [false, true]) {
        describe(isLimited ? 'under a limiter' : 'alone', () => {
          const start = (task, options) => {
            const limiter = isLimited ? new Limiter({ concurrency: 1, scheduler: time }) : undefined;
            return record(source.pipe(create(task, { scheduler: time, limiter, onState, ...options })));
          };

          it('follows a value through a retry, with the progress of each attempt', () => {
            const task = (_value, _index, { attempt, setProgress }) => {
              time.schedule(() => setProgress(attempt / 4), 5);
              return time.after(10, attempt === 1 ? boom : 'A');
            };
            start(task, { retry: { count: 1, delay: 100 } });
            source.next('a');
            time.flush();
            const state = (status, attempt, progress, more?) => ({
              input: 'a',
              index: 0,
              status,
              attempt,
              progress,
              ...more,
            });
            expect(states).toEqual([
              state('waiting', 0, 0),
              state('running', 1, 0),
              state('running', 1, 0.25),
              state('retrying', 1, 0.25, { reason: boom }),
              state('running', 2, 0),
              state('running', 2, 0.5),
              state('fulfilled', 2, 1, { value: 'A' }),
            ]);
            expect(states.every(Object.isFrozen)).toBeTrue();
          });

          for (const [name, options, status] of [
            ['that ends the stream', {}, 'rejected'],
            ['under settled', { settled: true }, 'rejected'],
            ['whose recover returns nothing', { recover: () => undefined }, 'rejected'],
            ['whose recover fails', { recover: throwing(boom), settled: true }, 'rejected'],
            ['that is recovered', { recover: () => of('stand-in') }, 'fulfilled'],
          ]) {
            it(`shows a failure ${name} as ${status}`, () => {
              start(() => time.after(10, boom), options);
              source.next('a');
              time.flush();
              expect(statusesOf('a')).toEqual(['waiting', 'running', status]);
              expect(states[2].reason ?? states[2].value).toBe(status === 'rejected' ? boom : 'stand-in');
            });
          }

          it('has said the last word before the stream ends', async () => {
            const lastWords = [];
            const note = () => lastWords.push(states.at(-1).status);
            for (const task of [async () => 1, () => Promise.reject(boom)]) {
              of('a')
                .pipe(create(task, { scheduler: time, onState }))
                .subscribe({ complete: note, error: note });
              await time.advance();
            }
            expect(lastWords).toEqual(['fulfilled', 'rejected']);
          });

          for (const status of ['waiting', 'running']) {
            for (const how of ['cancels it', 'unsubscribes']) {
              it(`never calls the work if it ${how} on '${status}'`, () => {
                const [task, controller] = [jasmine.createSpy().and.returnValue(NEVER), new AbortController()];
                const stop = () => (how === 'unsubscribes' ? log.unsubscribe() : controller.abort());
                const log = start(task, {
                  cancelOn: () => controller.signal,
                  onState: state => (state.status === status && stop(), onState(state)),
                });
                source.next('a');
                time.flush();
                expect([task.calls.count(), states.at(-1).status, states.at(-1).reason]).toEqual([
                  0,
                  'dropped',
                  'cancelled',
                ]);
              });
            }
          }

          it("takes a value that it pushes on 'fulfilled', and loses neither", async () => {
            const onDrop = dropLog();
            const log = start(async value => value, {
              onDrop,
              onState: ({ input, status }) => status === 'fulfilled' && input === 'a' && source.next('b'),
            });
            source.next('a');
            await time.advance();
            expect([log.values, onDrop.log]).toEqual([['a', 'b'], []]);
          });

          it('fails the stream if it throws, and still hears of the end', () => {
            const log = start(() => NEVER, {
              onState: state => (onState(state), state.status === 'running' && throwing(boom)()),
            });
            source.next('a');
            time.flush();
            expect([log.error, statusesOf('a')]).toEqual([boom, ['waiting', 'running', 'dropped']]);
          });
        });
      }

      it('shows a value whose key throws as rejected', () => {
        record(of('a').pipe(create(() => NEVER, { onState, key: throwing(boom) })));
        expect(states).toEqual([{ input: 'a', index: 0, status: 'rejected', attempt: 0, progress: 0, reason: boom }]);
      });
    },
  );

  it('has a value fulfilled while order holds its result back, and leaves it so if that is discarded', () => {
    const onDrop = dropLog();
    const log = record(of(100, 10).pipe(concurrentMap(ms => time.after(ms, ms), { onState, onDrop })));
    time.flush(50);
    log.unsubscribe();
    expect([log.values, onDrop.log.length]).toEqual([[], 2]);
    expect([statusesOf(100).at(-1), statusesOf(10)]).toEqual(['dropped', ['waiting', 'running', 'fulfilled']]);
  });

  it('has the last result of a stream, and no value if there was none', () => {
    record(of(range(3), EMPTY).pipe(concurrentMap(work => work, { onState, concurrency: 1 })));
    const ends = states.filter(state => state.status === 'fulfilled');
    expect([ends[0].value, 'value' in ends[1]]).toEqual([2, false]);
  });

  it('has a promise fulfilled although the subscriber leaves on its value', async () => {
    record(
      of('a').pipe(
        concurrentMap(async value => value, { onState }),
        take(1),
      ),
    );
    await time.advance();
    expect(statusesOf('a').at(-1)).toBe('fulfilled');
  });

  it("keeps each index when a newer value takes over a place at the limiter in 'live' mode", () => {
    const limiter = new Limiter({ rate: { limit: 1, interval: 100 }, scheduler: time });
    const values = time.source([...'abcd'].map((value, index) => [10 * index, value]));
    record(values.pipe(latestOnly(value => of(value), { mode: 'live', limiter, onState, scheduler: time })));
    time.flush();
    expect(states.every(({ input, index }) => 'abcd'[index] === input)).toBeTrue();
    expect([...'abcd'].map(value => statusesOf(value).at(-1))).toEqual([
      'fulfilled',
      'dropped',
      'dropped',
      'fulfilled',
    ]);
  });

  it("gives typeahead's searches the positions of their texts", () => {
    const texts = time.source(['a', '', 'b', 'b', 'c'].map((text, index) => [500 * index, text]));
    record(texts.pipe(typeahead(text => of(text), { onState, scheduler: time })));
    time.flush();
    expect(states.filter(state => state.status === 'fulfilled').map(state => state.index)).toEqual([0, 2, 4]);
  });

  it('keeps the stack flat when each state brings the next value', () => {
    const push = ({ input, status }) => status === 'waiting' && input < 50_000 && source.next(input + 1);
    const log = record(source.pipe(concurrentMap(n => [n], { onState: push })));
    source.next(1);
    expect(log.values.length).toBe(50_000);
  });

  it('clamps progress, and ignores NaN, repeats, and an attempt that is over', () => {
    const tasks = [];
    const task = (_value, _index, own) => (tasks.push(own), concat(of(1), NEVER));
    record(of('a').pipe(concurrentMap(task, { onState, timeout: 10, retry: { count: 1, delay: 5 }, scheduler: time })));
    for (const fraction of [0 / 0, undefined, -1, 2, Infinity, 0.5, 0.5]) tasks[0].setProgress(fraction);
    time.flush(15);
    tasks[0].setProgress(0.9);
    expect(states.map(({ status, progress }) => `${status} ${progress}`)).toEqual([
      'waiting 0',
      'running 0',
      'running 1',
      'running 0.5',
      'retrying 0.5',
      'running 0',
    ]);
  });
});
