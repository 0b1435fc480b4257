import { NEVER, of, Subject } from 'rxjs';
import { Limiter, QueueOverflowError, taskQueue } from '../../src/index.js';
import { record, sleep, throwing, upTo, useUnhandled, watch } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';
import { useWarnings } from '../helpers/warnings.js';

describe('taskQueue', () => {
  const boom = new Error('boom');
  const [warnings, unhandled] = [useWarnings(), useUnhandled()];
  let time, starts, failing, tasks;
  beforeEach(() => ([time, starts, failing, tasks] = [new VirtualTime(), [], new Set(), {}]));

  /** A value is its item's letter, and perhaps a version. */
  const work = (value, task) => {
    starts.push(`${value}@${time.elapsed}`);
    tasks[value] = task;
    return time.after(100, failing.has(value) ? boom : value.toUpperCase());
  };
  const id = value => value[0];
  const create = (options = {}) => taskQueue(work, { id, scheduler: time, ...options });
  const bulk = (options = {}) => create({ mode: 'concurrent', concurrency: 2, ...options });
  const autosave = (options = {}) => create({ mode: 'trailing', debounce: 2000, key: id, ...options });
  const shown = queue =>
    queue
      .items()
      .map(({ input, status }) => `${input} ${status}`)
      .join(', ');

  describe('shows', () => {
    it('each item, in the order of their first runs', () => {
      const queue = bulk();
      failing.add('b');
      [...'abc'].forEach(queue.run);
      expect(shown(queue)).toBe('a running, b running, c waiting');
      time.flush();
      queue.run('a2');
      expect(shown(queue)).toBe('a2 running, b rejected, c fulfilled');
      expect(queue.state('c')).toEqual({
        input: 'c',
        index: 2,
        status: 'fulfilled',
        attempt: 1,
        progress: 1,
        value: 'C',
      });
      expect([queue.state('b').reason, queue.state('z')]).toEqual([boom, undefined]);
    });

    it('counts, with the mean progress', () => {
      const queue = bulk();
      const none = {
        total: 0,
        waiting: 0,
        running: 0,
        retrying: 0,
        fulfilled: 0,
        rejected: 0,
        dropped: 0,
        progress: 0,
      };
      expect(queue.counts()).toEqual(none);
      [...'abcd'].forEach(queue.run);
      tasks.a.setProgress(0.5);
      queue.cancel('d');
      expect(queue.counts()).toEqual({ ...none, total: 4, waiting: 1, running: 2, dropped: 1, progress: 0.375 });
    });

    it('the same objects until something changes', () => {
      const queue = bulk();
      queue.run('a');
      const [items, counts] = [queue.items(), queue.counts()];
      queue.pause();
      queue.forgetEnded();
      expect([queue.items() === items, queue.counts() === counts]).toEqual([true, true]);
      tasks.a.setProgress(0.1);
      expect([queue.items() === items, queue.counts() === counts]).toEqual([false, false]);
    });

    it('a document as rejected although another is saved after it', async () => {
      const queue = autosave();
      failing.add('a1');
      ['a1', 'b1'].forEach(queue.run);
      const flushed = queue.flush();
      time.flush();
      expect([shown(queue), await flushed]).toEqual(['a1 rejected, b1 fulfilled', false]);
    });

    it('no item as saved while an edit of it waits', () => {
      const queue = autosave();
      const seen = [];
      queue.run('a1');
      time.flush(2050);
      queue.changes$.subscribe(({ state }) => seen.push(`${state('a').input} ${state('a').status}`));
      queue.run('a2');
      time.flush();
      expect([...new Set(seen)]).toEqual(['a1 running', 'a2 waiting', 'a2 running', 'a2 fulfilled']);
    });

    it('the run that was made, and not the click that was turned away', () => {
      const queue = create({ mode: 'leading' });
      ['a1', 'a2'].forEach(queue.run);
      time.flush();
      expect(shown(queue)).toBe('a1 fulfilled');
    });

    it('a run as rejected if it overflows, or if one of its callbacks fails', async () => {
      const queue = create({ maxQueue: 0, priority: value => (value === 'c' ? throwing(boom)() : 0) });
      const results = [...'abc'].map(queue.run);
      time.flush();
      expect(queue.items().map(state => state.reason)).toEqual([undefined, jasmine.any(QueueOverflowError), boom]);
      expect((await Promise.all(results)).map(result => result.status)).toEqual(
        queue.items().map(state => state.status),
      );
      expect(await create({ id: throwing(boom) }).run('a')).toEqual({ status: 'rejected', reason: boom });
    });

    it("the user's onState the very states that the readers give", () => {
      const states = [];
      const queue = create({ onState: state => void states.push(state) });
      queue.run('a');
      expect(states.at(-1)).toBe(queue.state('a'));
    });
  });

  describe("in 'concurrent' mode", () => {
    it('joins an unfinished run of the same value, and no other', async () => {
      const queue = bulk({ concurrency: 9 });
      const results = ['a1', 'a1', 'a2', 'a1'].map(queue.run);
      time.flush();
      queue.run('a1');
      expect(starts).toEqual(['a1@0', 'a2@0', 'a1@0', 'a1@100']);
      expect((await Promise.all(results)).map(result => result.value)).toEqual(['A1', 'A1', 'A2', 'A1']);
    });

    it("lets a joiner's signal cancel the run, with its reason", async () => {
      const [queue, controller] = [bulk(), new AbortController()];
      const results = [queue.run('a'), queue.run('a', controller)];
      controller.abort(boom);
      expect(await Promise.all(results)).toEqual(Array(2).fill({ status: 'dropped', reason: 'cancelled' }));
      expect(tasks.a.signal.reason).toBe(boom);
    });

    it('joins nothing without an id', () => {
      ['a', 'a'].forEach(bulk({ id: undefined }).run);
      expect(starts.length).toBe(2);
    });
  });

  describe('commands:', () => {
    it('cancel stops items one by one, and none starts in the slot of another', () => {
      const queue = bulk();
      [...'abcde'].forEach(queue.run);
      [...'abcz'].forEach(queue.cancel);
      time.flush();
      expect([starts, tasks.a.signal.aborted]).toEqual([['a@0', 'b@0', 'd@0', 'e@0'], true]);
      expect(shown(queue)).toBe('a dropped, b dropped, c dropped, d fulfilled, e fulfilled');
    });

    it('cancelAll starts nothing, at a limiter either, and the queue goes on', () => {
      const queue = bulk({ concurrency: undefined, limiter: new Limiter({ concurrency: 1, scheduler: time }) });
      [...'abc'].forEach(queue.run);
      queue.cancelAll();
      queue.run('d');
      time.flush();
      expect([starts, shown(queue)]).toEqual([['a@0', 'd@0'], 'a dropped, b dropped, c dropped, d fulfilled']);
    });

    it('retry takes a rejected or dropped item, and retryFailed only the rejected', () => {
      const queue = bulk({ concurrency: 9 });
      failing = new Set('ab');
      [...'abcd'].forEach(queue.run);
      queue.cancel('c');
      time.flush();
      queue.retryFailed();
      expect(shown(queue)).toBe('a running, b running, c dropped, d fulfilled');
      [...'acdz'].forEach(queue.retry);
      expect(starts.slice(4)).toEqual(['a@100', 'b@100', 'c@100']);
    });

    it("retry waits for no debounce, and leaves another item's alone", () => {
      const queue = autosave();
      failing.add('a');
      queue.run('a');
      time.flush();
      queue.run('b');
      queue.retryFailed();
      time.flush();
      expect(starts).toEqual(['a@2000', 'a@2100', 'b@4100']);
    });

    it('forget cancels an item and leaves no trace of it, and forgetEnded spares the unfinished', () => {
      const queue = bulk();
      [...'abcd'].forEach(queue.run);
      queue.forget('a');
      queue.forget('z');
      time.flush(100);
      expect([shown(queue), tasks.a.signal.aborted]).toEqual(['b fulfilled, c fulfilled, d running', true]);
      queue.forgetEnded();
      queue.run('a');
      expect([shown(queue), queue.counts().total]).toEqual(['d running, a running', 2]);
    });

    it('close cancels every run and each later one, and completes changes$', async () => {
      const flushOn = new Subject();
      const queue = autosave({ flushOn });
      const [log, first] = [record(queue.changes$), queue.run('a')];
      queue.close();
      const cancelled = { status: 'dropped', reason: 'cancelled' };
      expect([await first, await queue.run('b'), log.completed]).toEqual([cancelled, cancelled, true]);
      expect([starts, time.pending, flushOn.observed, record(queue.changes$).completed]).toEqual([[], 0, false, true]);
    });

    it('those that need an id name it', () => {
      const queue = create({ id: undefined });
      for (const member of ['state', 'items', 'counts', 'cancel', 'retry', 'retryFailed', 'forget', 'forgetEnded']) {
        expect(() => queue[member]('a')).toThrowError(
          TypeError,
          new RegExp(`^taskQueue: ${member} needs the id option`),
        );
      }
      for (const member of ['cancelAll', 'pause', 'isPaused', 'resume', 'flush', 'close']) queue[member]();
    });
  });

  describe('while paused', () => {
    it('lets running tasks end, and starts no other and no retry', () => {
      const queue = bulk({ retry: { count: 1, delay: 10 } });
      failing.add('a');
      [...'abc'].forEach(queue.run);
      queue.pause();
      time.flush(1000);
      expect([shown(queue), queue.isPaused(), time.pending]).toEqual(['a retrying, b fulfilled, c waiting', true, 0]);
      queue.resume();
      expect([starts.slice(2), queue.isPaused()]).toEqual([['a@1000', 'c@1000'], false]);
    });

    it("starts nothing that waits at a limiter, keeps its order there, and lets the limiter's other users pass", () => {
      const limiter = new Limiter({ rate: { limit: 1, interval: 200 }, scheduler: time });
      const queue = bulk({ concurrency: 3, limiter });
      [...'abcd'].forEach(queue.run);
      record(limiter.schedule(() => work('other')));
      queue.pause();
      time.flush(1000);
      queue.resume();
      time.flush();
      expect(starts).toEqual(['a@0', 'other@200', 'b@1000', 'c@1200', 'd@1400']);
    });

    it('has a flush say that it is held up, and answer after resume', async () => {
      const queue = autosave();
      queue.pause();
      queue.run('a');
      const flushed = watch(queue.flush());
      await time.advance();
      expect([flushed.state, warnings]).toEqual([
        'pending',
        [jasmine.stringContaining('flush() waits until the paused queue')],
      ]);
      queue.resume();
      await time.advance();
      expect(flushed.value).toBeTrue();
    });
  });

  describe('flush', () => {
    it('takes the time of one save', async () => {
      const queue = autosave();
      queue.run('a');
      const flushedAt = queue.flush().then(isSaved => [isSaved, time.elapsed]);
      await time.advance();
      expect([await flushedAt, await queue.flush(), warnings]).toEqual([[true, 100], true, []]);
    });

    it('goes by the last run if there is no id', async () => {
      const queue = autosave({ id: undefined });
      failing.add('a');
      const answers = [];
      for (const value of 'ab') {
        queue.run(value);
        answers.push(queue.flush());
        time.flush();
      }
      expect(await Promise.all(answers)).toEqual([false, true]);
    });

    it('has an option, whose failure does not end the queue', async () => {
      const flushOn = new Subject();
      const queue = autosave({ flushOn });
      queue.run('a');
      flushOn.next();
      flushOn.error(boom);
      queue.run('b');
      time.flush();
      await sleep(0);
      expect([starts, unhandled]).toEqual([['a@0', 'b@2000'], [boom]]);
    });
  });

  describe('changes$', () => {
    it('emits at once, and after each change that the readers show', () => {
      const queue = create();
      const seen = [];
      queue.changes$.subscribe(({ state, isPaused }) => seen.push(isPaused() ? 'paused' : state('a')?.status));
      queue.run('a');
      time.flush();
      queue.forget('a');
      queue.pause();
      expect(seen).toEqual([undefined, 'waiting', 'running', 'fulfilled', undefined, 'paused']);
    });

    it('lets a subscriber give commands, and shows them at once', () => {
      const queue = create();
      const seen = [];
      queue.changes$.subscribe(() => {
        if (queue.state('a')?.status !== 'running') return;
        queue.cancel('a');
        seen.push(queue.state('a').status);
        queue.run('b');
        seen.push(queue.state('b').status);
      });
      queue.run('a');
      time.flush();
      expect([seen, starts]).toEqual([['dropped', 'waiting'], ['b@0']]);
    });
  });

  it('warns once where items compete for one key, and not if that is meant', () => {
    ['a1', 'a2'].forEach(autosave({ key: undefined }).run);
    ['a', 'b'].forEach(autosave({ key: () => 0 }).run);
    expect(warnings).toEqual([]);
    [...'abc'].forEach(autosave({ key: undefined }).run);
    expect(warnings).toEqual([jasmine.stringContaining('give key the same function as id')]);
  });

  it('warns of a concurrency that its default mode cannot use', () => {
    taskQueue(() => NEVER, { concurrency: 3 });
    expect(warnings).toEqual([jasmine.stringMatching(/taskQueue: concurrency counts keys.*mode: 'concurrent'/)]);
  });

  it('leaves a run rejected if recover returns nothing', async () => {
    const result = taskQueue(throwing(boom), { recover: () => undefined }).run();
    expect(await result).toEqual({ status: 'rejected', reason: boom });
  });

  it('takes any number of synchronous runs', () => {
    const queue = taskQueue(n => of(n), { id: n => n });
    queue.pause();
    upTo(20_000).forEach(queue.run);
    queue.resume();
    expect(queue.counts().fulfilled).toBe(20_000);
  });
});
