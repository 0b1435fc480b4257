import fc from 'fast-check';
import { NEVER, range } from 'rxjs';
import { concurrentMap, Limiter, serialQueue } from '../../src/index.js';
import { record, upTo } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';

const COUNT = 400;

const mixes = fc.record({
  slots: fc.constantFrom(2, 4, 16),
  /** Who limits the concurrency, if there is a limiter at all. */
  limitedBy: fc.constantFrom('the operator alone', 'the operator', 'the limiter', 'both'),
  kind: fc.constantFrom('ordered', 'ordered', 'unordered', 'serial'),
  /** `maxAhead`, in slots. */
  room: fc.constantFrom(undefined, 4, 8),
  urgent: fc.constantFrom(
    undefined,
    n => Number(n % 5 === 0),
    n => Number(n % 20 > 0),
    n => n,
    n => (n * 7919) % 7,
  ),
  keys: fc.constantFrom(
    undefined,
    n => n % 32,
    n => Math.floor(n / 10),
    n => Math.floor(n / 100),
  ),
  perKey: fc.constantFrom(undefined, 1, 2),
  durations: fc.array(fc.integer({ min: 50, max: 100 }), { minLength: 1, maxLength: 5 }),
});

function run({ slots, limitedBy, kind, room, urgent, keys, perKey }, work, time, count = COUNT) {
  const limiter = new Limiter({
    concurrency: /limiter|both/.test(limitedBy) ? slots : undefined,
    perKey: { concurrency: perKey },
    scheduler: time,
  });
  const options = {
    concurrency: limitedBy === 'the limiter' ? undefined : slots,
    limiter: limitedBy === 'the operator alone' ? undefined : limiter,
    priority: urgent,
    key: keys,
  };
  const order = { ordered: kind === 'ordered', maxAhead: room && room * slots };
  return record(
    range(count).pipe(kind === 'serial' ? serialQueue(work, options) : concurrentMap(work, { ...options, ...order })),
    time,
  );
}

/** How many of one key may run at once. */
function widthOf({ kind, keys, perKey = Infinity, limitedBy }) {
  if (kind === 'serial') return 1;
  return keys && limitedBy !== 'the operator alone' ? perKey : Infinity;
}

/** When a scheduler would finish that fills each free slot with the first value that the limits allow. */
function idealFinish(mix, durationOf) {
  const { slots, keys = () => 0, kind, room } = mix;
  // Urgent values may hold half of `maxAhead`, as the manual says.
  const window = kind === 'ordered' && room ? (room * slots) / (mix.urgent ? 2 : 1) : Infinity;
  let [waiting, running, now] = [upTo(COUNT), [], 0];
  while (waiting.length + running.length > 0) {
    const oldest = Math.min(waiting[0] ?? Infinity, ...running.map(({ n }) => n));
    waiting = waiting.filter(n => {
      const rivals = running.filter(other => keys(other.n) === keys(n)).length;
      if (running.length === slots || n >= oldest + window || rivals >= widthOf(mix)) return true;
      return !running.push({ n, end: now + durationOf(n) });
    });
    now = Math.min(...running.map(({ end }) => end));
    running = running.filter(({ end }) => end > now);
  }
  return now;
}

describe('any mix of order, priority, keys, maxAhead and limiter', () => {
  it('finishes about when an ideal schedule would, and within its limits', () => {
    const property = fc.property(mixes, mix => {
      const time = new VirtualTime();
      const durationOf = n => mix.durations[n % mix.durations.length];
      const running = new Set();
      const work = n => {
        const rivals = [...running].filter(other => mix.keys?.(other) === mix.keys?.(n));
        if (running.size >= mix.slots || rivals.length >= widthOf(mix)) throw new Error('a limit is exceeded');
        running.add(n);
        time.schedule(() => running.delete(n), durationOf(n));
        return time.after(durationOf(n), n);
      };
      const log = run(mix, work, time);
      time.flush();
      const ideal = idealFinish(mix, durationOf);
      // An urgent value may leave a key's long chain until last, which no order of free slots can shorten.
      const chain =
        widthOf(mix) < Infinity && mix.keys
          ? (100 * upTo(COUNT).filter(n => mix.keys(n) === 0).length) / widthOf(mix)
          : 0;
      if (log.error || log.values.length < COUNT) throw log.error ?? new Error('the stream is stuck');
      if (log.endedAt > 1.25 * ideal + chain + 100) throw new Error(`took ${log.endedAt} in place of ${ideal}`);
    });
    expect(() => fc.assert(property, { seed: 14, numRuns: 150, includeErrorInReport: true })).not.toThrow();
  });

  it('holds no more than maxAhead behind a task that never ends', () => {
    const property = fc.property(mixes, fc.nat(3), (mix, stuck) => {
      const time = new VirtualTime();
      let started = 0;
      const log = run(
        { ...mix, kind: 'ordered' },
        n => (started++, n === stuck ? NEVER : time.after(1, n)),
        time,
        1500,
      );
      time.flush();
      const byDefault = mix.limitedBy === 'the limiter' ? 100_000 : 1024;
      return started - log.values.length <= (mix.room ? mix.room * mix.slots : byDefault);
    });
    expect(() => fc.assert(property, { seed: 15, numRuns: 60 })).not.toThrow();
  });
});
