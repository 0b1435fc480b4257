import { repeat, Subject } from 'rxjs';
import { latestOnly, Limiter } from '../../src/index.js';
import { dropLog, record, upTo } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';

describe('latestOnly as an autosave', () => {
  const boom = new Error('boom');
  let time, onDrop, starts;
  beforeEach(() => {
    time = new VirtualTime();
    onDrop = dropLog();
    starts = [];
  });

  /** A save takes `duration`, and fails if its name starts with 'bad'. */
  const saving = (options, duration = 100) => {
    const save = name => {
      starts.push(`${name}@${time.elapsed}`);
      return time.after(duration, `${name}`.startsWith('bad') ? boom : name);
    };
    return latestOnly(save, { mode: 'trailing', onDrop, scheduler: time, ...options });
  };
  const run = async (arrivals, options, duration?) => {
    const events = Object.entries(arrivals).map(([name, at]) => [at, name]);
    const log = record(time.source(events, 20_000).pipe(saving(options, duration)), time);
    await time.advance();
    return log;
  };

  describe('with retry', () => {
    const retry = { count: 3, delay: 1000 };

    for (const [when, at, start] of [
      ['while the failing attempt runs', 50, 100],
      ['during the wait for a retry', 500, 500],
    ]) {
      it(`drops a failed value for a newer one that comes ${when}`, async () => {
        const log = await run({ bad: 0, good: at }, { retry });
        expect([starts, onDrop.log]).toEqual([['bad@0', `good@${start}`], [['bad', 'superseded']]]);
        expect([log.values, log.completed]).toEqual([['good'], true]);
      });
    }

    it('lets a retry that has begun finish first', async () => {
      await run({ bad: 0, good: 1150 }, { retry });
      expect(starts).toEqual(['bad@0', 'bad@1100', 'good@1200']);
    });

    it('drops a retry that waits at the limiter, and gives its turn to the newer value', async () => {
      const limiter = new Limiter({ rate: { limit: 1, interval: 5000 }, scheduler: time });
      await run({ bad: 0, good: 2000 }, { retry, limiter });
      expect(starts).toEqual(['bad@0', 'good@5000']);
    });

    it('drops a value that timed out', async () => {
      await run({ slow: 0, next: 10 }, { retry: { count: 1, delay: 0 }, timeout: 50, settled: true });
      expect(starts).toEqual(['slow@0', 'next@50', 'next@100']);
    });

    for (const at of [50, 200]) {
      it(`drops a failed value after an async decision to retry, for one that came at ${at}`, async () => {
        const log = await run({ bad: 0, good: at }, { retry: { ...retry, when: () => time.sleep(300, true) } });
        expect([starts.length, log.values, onDrop.log]).toEqual([2, ['good'], [['bad', 'superseded']]]);
      });
    }

    it('keeps the debounce of the newer value', async () => {
      await run({ bad: 0, good: 450 }, { retry: { count: 3, delay: 100 }, debounce: 300 });
      expect(starts).toEqual(['bad@300', 'good@750']);
    });

    it('goes on retrying when the newer value has another key', async () => {
      await run({ bad: 0, good: 500 }, { retry: { count: 1, delay: 1000 }, key: name => name, settled: true });
      expect(starts).toEqual(['bad@0', 'good@500', 'bad@1100']);
    });

    it('reports a failure that would not be retried', async () => {
      const log = await run({ bad: 0, good: 50 }, { retry: { ...retry, when: () => false }, settled: true });
      expect([log.values.map(({ status }) => status), onDrop.log]).toEqual([['rejected', 'fulfilled'], []]);
    });

    it('does not cut short the recovery of a value whose retry the limiter refused', async () => {
      const limiter = new Limiter({ rate: { limit: 1, interval: 2000 }, maxWait: 600, scheduler: time });
      const log = await run({ bad: 0, good: 1800 }, { retry, limiter, recover: () => time.after(500, 'kept') });
      expect(log.values).toEqual(['kept', 'good']);
    });

    for (const mode of ['leading', 'overlap']) {
      it(`goes on retrying in '${mode}' mode`, async () => {
        await run({ bad: 0, good: 1050 }, { retry: { count: 1, delay: 1000 }, mode, settled: true });
        expect(starts).toContain('bad@1100');
      });
    }
  });

  describe('with maxDebounce', () => {
    const options = { debounce: 200, maxDebounce: 500 };
    /** A key every 20 for 2 s. */
    const type = (options, duration) => {
      const source = new Subject();
      record(source.pipe(saving(options, duration)));
      for (const n of upTo(100)) time.flush((source.next(n), 20));
      time.flush();
    };

    for (const mode of ['cancel', 'trailing', 'leading', 'overlap']) {
      it(`starts the newest value every 500 under unbroken input, in '${mode}' mode`, () => {
        type({ ...options, mode }, 0);
        expect(starts.map(start => start.split('@')[1])).toEqual(['500', '1000', '1500', '2000']);
        expect(starts[0]).toBe('24@500');
      });
    }

    it('starts the next save as soon as a slow one ends', () => {
      type(options, 710);
      expect(starts).toEqual(['24@500', '60@1210', '95@1920', '99@2630']);
    });

    it('leaves a pause to the debounce, and counts afresh after it', async () => {
      await run({ a: 0, b: 1000, c: 1150 }, options);
      expect(starts).toEqual(['a@200', 'c@1350']);
    });

    it('counts for each key', async () => {
      await run({ a1: 0, a2: 150, a3: 300, b1: 400, a4: 450 }, { ...options, key: name => name[0] });
      expect(starts).toEqual(['a4@500', 'b1@600']);
    });

    it('holds when the source leaves no time for timers', () => {
      const source = new Subject();
      record(source.pipe(saving({ ...options, mode: 'cancel' })));
      for (const n of upTo(8)) time.block((source.next(n), 100));
      expect(starts).toEqual(['5@500']);
    });

    it("keeps an overdue value's place at a busy limiter for the newest one, at its weight", () => {
      const limiter = new Limiter({ concurrency: 1, rate: { limit: 1e6, interval: 1e6 }, scheduler: time });
      for (let other = 0; other < 3; other++) record(limiter.schedule(() => time.after(100)).pipe(repeat(40)));
      const saved = [];
      const save = n => (saved.push([n, time.elapsed]), time.after(10));
      const keys = time.source(upTo(50).map(n => [n * 130, n]));
      record(
        keys.pipe(latestOnly(save, { ...options, mode: 'trailing', limiter, weight: n => n * 1000, scheduler: time })),
      );
      time.flush();
      expect(saved.length).toBeGreaterThan(7);
      expect(saved.slice(0, -1).filter(([n, at]) => at - n * 130 > 130)).toEqual([]);
      const spent = 120 + saved.reduce((sum, [n]) => sum + n * 1000, 0);
      return expectAsync(limiter.remaining().then(({ rate }) => rate[0].left)).toBeResolvedTo(1e6 - spent);
    });

    it('debounces a value that is not yet overdue, though the one before already waits at the limiter', () => {
      const limiter = new Limiter({ scheduler: time });
      const edits = new Subject();
      limiter.pauseFor(200);
      record(edits.pipe(saving({ debounce: 100, maxDebounce: 1000, limiter })));
      edits.next('a');
      time.flush(150);
      edits.next('b');
      time.flush();
      expect(starts).toEqual(['b@250']);
    });

    it('must be a duration', () => {
      expect(() => saving({ maxDebounce: -1 })).toThrowError(
        RangeError,
        'latestOnly: maxDebounce must be a non-negative number, got -1',
      );
    });
  });
});
