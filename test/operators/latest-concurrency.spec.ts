import { NEVER, of } from 'rxjs';
import { latestOnly, Limiter } from '../../src/index.js';
import { never, record } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';
import { useWarnings } from '../helpers/warnings.js';

describe("latestOnly's concurrency", () => {
  const warnings = useWarnings();

  function startsOf(events, options, time = new VirtualTime()) {
    const starts = [];
    const work = value => (starts.push(`${value}@${time.elapsed}`), time.after(100, value));
    const values = events.split(' ').map(event => [Number(event.split('@')[1]), event.split('@')[0]]);
    const operator = latestOnly(work, { concurrency: 1, key: value => value[0], scheduler: time, ...options });
    const log = record(time.source(values, 1000).pipe(operator));
    time.flush();
    expect([log.completed, time.pending]).toEqual([true, 0]);
    return starts.join(' ');
  }

  for (const mode of ['cancel', 'trailing', 'leading', 'overlap', 'live']) {
    it(`starts a waiting key with its newest value, and in its first value's turn, in '${mode}' mode`, () => {
      expect(startsOf('a1@0 b1@10 c1@20 b2@30', { mode })).toBe('a1@0 b2@100 c1@200');
    });

    it(`fills every slot in '${mode}' mode`, () => {
      expect(startsOf('a1@0 b1@10 c1@20', { mode, concurrency: 2 })).toBe('a1@0 b1@10 c1@100');
    });
  }

  it('lets no busy key starve the others', () => {
    const events = 'a1@0 b1@10 a2@50';
    expect(startsOf(events, { mode: 'trailing' })).toBe('a1@0 b1@100 a2@200');
    expect(startsOf(events, { mode: 'overlap' })).toBe('a1@0 b1@100 a2@200');
    expect(startsOf(events, { mode: 'cancel' })).toBe('a1@0 b1@50 a2@150');
  });

  it('counts the overlapping tasks of a key as one, until the last has ended', () => {
    expect(startsOf('a1@0 a2@50 b1@60', { mode: 'overlap' })).toBe('a1@0 a2@50 b1@150');
  });

  it('warns if it cannot stop a task that it supersedes', () => {
    const supersede = work => record(of(1, 2).pipe(latestOnly(work, { concurrency: 1 })));
    supersede(() => NEVER);
    supersede((_value, _index, { signal }) => never(signal));
    supersede((_value, _index, { checkpoint }) => checkpoint().then(never));
    expect(warnings).toEqual([]);
    supersede(never);
    expect(warnings).toEqual([jasmine.stringContaining('a superseded promise ignores its signal')]);
  });

  it('takes no slot during a debounce', () => {
    expect(startsOf('a1@0 b1@10 a2@40', { debounce: 50 })).toBe('b1@60 a2@160');
  });

  it("gives no slot to a key that the limiter's own limit holds back", () => {
    const time = new VirtualTime();
    const limiter = new Limiter({ perKey: { rate: { limit: 1, interval: 500 } }, scheduler: time });
    expect(startsOf('a1@0 a2@110 b1@120', { mode: 'trailing', limiter }, time)).toBe('a1@0 b1@120 a2@500');
  });
});
