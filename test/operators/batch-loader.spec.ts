import { batchLoader, Limiter } from '../../src/index.js';
import { throwing, upTo, watch } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';

describe('batchLoader', () => {
  const boom = new Error('boom');
  let time, calls;
  beforeEach(() => {
    time = new VirtualTime();
    calls = [];
  });

  const loader = (loadMany, options = {}) =>
    batchLoader((keys, task) => (calls.push([time.elapsed, ...keys]), loadMany(keys, task)), {
      scheduler: time,
      ...options,
    });
  const getAll = async (get, keys) => {
    const answers = keys.map(key => watch(get(key)));
    await time.advance();
    return answers.map(({ state, value, reason }) => (state === 'fulfilled' ? value : { reason }));
  };
  const double = async keys => keys.map(key => key * 2);

  it('turns fifty gets into one call, and gives each its own answer', async () => {
    expect(await getAll(loader(double), upTo(50))).toEqual(upTo(50).map(key => key * 2));
    expect(calls).toEqual([[0, ...upTo(50)]]);
  });

  it('asks for a key once in a batch, and again in the next', async () => {
    const get = loader(double, { window: 5 });
    expect([await getAll(get, [1, 2, 1]), await getAll(get, [1])]).toEqual([[2, 4, 2], [2]]);
    expect(calls).toEqual([
      [5, 1, 2],
      [10, 1],
    ]);
  });

  it('splits at maxSize, and takes one permit for each batch', async () => {
    const limiter = new Limiter({ rate: { limit: 1, interval: 100 }, scheduler: time });
    await getAll(loader(double, { maxSize: 2, limiter }), [1, 1, 2, 3]);
    expect(calls).toEqual([
      [0, 1, 2],
      [100, 3],
    ]);
  });

  it('fails only the key whose entry is an Error', async () => {
    expect(
      await getAll(
        loader(() => ['a', boom]),
        [1, 2],
      ),
    ).toEqual(['a', { reason: boom }]);
  });

  it('reads a Map by key, and names a key that it lacks', async () => {
    const answers = new Map([
      ['b', undefined],
      ['a', 1],
    ]);
    expect(
      await getAll(
        loader(() => answers),
        ['a', 'b', 'c'],
      ),
    ).toEqual([1, undefined, { reason: new RangeError('batchLoader: loadMany gave no answer for the key "c"') }]);
  });

  it('fails the whole batch when the call fails', async () => {
    expect(await getAll(loader(throwing(boom)), [1, 2])).toEqual([{ reason: boom }, { reason: boom }]);
  });

  it('explains a result of the wrong length or kind', async () => {
    const [[short], [wrong]] = [
      await getAll(
        loader(() => [1]),
        [1, 2],
      ),
      await getAll(
        loader(() => ({})),
        [1],
      ),
    ];
    expect(short.reason.message).toBe('batchLoader: loadMany must return one answer for each of its 2 keys, got 1');
    expect(wrong.reason.message).toBe('batchLoader: the result of loadMany must be an array or a Map, got an object');
  });

  it('is not confused by a loadMany that empties its array of keys', async () => {
    expect(
      await getAll(
        loader(keys => keys.splice(0)),
        [1, 2],
      ),
    ).toEqual([1, 2]);
  });
});
