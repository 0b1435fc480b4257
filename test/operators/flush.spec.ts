import { NEVER, Subject } from 'rxjs';
import { latestOnly, typeahead } from '../../src/index.js';
import { dropLog, record } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';
import { useWarnings } from '../helpers/warnings.js';

describe('flushOn', () => {
  const warnings = useWarnings();
  let time, starts;
  beforeEach(() => ([time, starts] = [new VirtualTime(), []]));

  const work = value => (starts.push(`${value}@${time.elapsed}`), time.after(50, value));
  const at = (...moments) =>
    time.source(
      moments.map(moment => [moment]),
      Infinity,
    );
  const play = (events, operator) => {
    const log = record(time.source(events, 5000).pipe(operator));
    time.flush();
    return log;
  };
  const latest = options => latestOnly(work, { debounce: 600, scheduler: time, ...options });

  for (const mode of ['cancel', 'trailing', 'leading', 'overlap', 'live']) {
    it(`ends the debounce of every key in '${mode}' mode, and later values wait anew`, () => {
      play(
        [
          [0, 'a1'],
          [0, 'b1'],
          [180, 'a2'],
        ],
        latest({ mode, key: value => value[0], flushOn: at(100) }),
      );
      expect(starts).toEqual(['a1@100', 'b1@100', 'a2@780']);
    });

    it(`does nothing in '${mode}' mode with no debounce pending`, () => {
      const log = play([[10, 'a']], latest({ mode, flushOn: at(0, 620, 1000) }));
      expect([starts, log.values]).toEqual([['a@610'], ['a']]);
    });
  }

  for (const [mode, expected, drops] of [
    ['cancel', ['a@10', 'b@30'], [['a', 'superseded']]],
    ['trailing', ['a@10', 'b@60'], []],
    ['leading', ['a@10'], [['b', 'busy']]],
    ['overlap', ['a@10', 'b@30'], []],
  ]) {
    it(`keeps the rules of '${mode}' mode`, () => {
      const onDrop = dropLog();
      play(
        [
          [0, 'a'],
          [20, 'b'],
        ],
        latest({ mode, onDrop, flushOn: at(10, 30) }),
      );
      expect([starts, onDrop.log]).toEqual([expected, drops]);
    });
  }

  it('is not undone by typing on while the flushed edit waits for a save', () => {
    const edits = [
      [0, 'a'],
      [20, 'b'],
      [40, 'c'],
      [70, 'd'],
    ];
    play(edits, latest({ mode: 'trailing', flushOn: at(10, 30) }));
    expect(starts).toEqual(['a@10', 'c@60', 'd@670']);
  });

  it('passes on its error once the values inside are through, and is left at the end', () => {
    const [boom, flushOn] = [new Error('boom'), new Subject()];
    const log = play([[0, 'a']], latest({ flushOn: time.after(100, boom) }));
    play([], latest({ flushOn }));
    play([], typeahead(work, { flushOn }));
    expect([log.values, log.error, flushOn.observed]).toEqual([['a'], boom, false]);
  });

  it('makes typeahead search at once, while refresh stays debounced', () => {
    play([[50, 'par']], typeahead(work, { debounce: 400, flushOn: at(100, 200), refresh: at(1000), scheduler: time }));
    expect(starts).toEqual(['par@100', 'par@1400']);
  });

  it('must be an observable, and says so if there is no debounce', () => {
    expect(() => latest({ flushOn: Promise.resolve() })).toThrowError(/latestOnly: flushOn must be an observable/);
    latestOnly(work, { flushOn: NEVER });
    expect(warnings).toEqual(['rxjs-sluice: latestOnly: flushOn does nothing without a debounce.']);
  });
});
