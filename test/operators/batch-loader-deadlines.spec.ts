import { batchLoader, Limiter, WaitTimeoutError } from '../../src/index.js';
import { watch } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';

describe("batchLoader behind a limiter's maxWait", () => {
  let time, limiter, loads, cache, get;
  beforeEach(() => {
    [time, loads, cache] = [new VirtualTime(), [], new Map()];
    limiter = new Limiter({ concurrency: 1, maxWait: 1000, scheduler: time });
    get = batchLoader(keys => (loads.push(keys), keys), { limiter, scheduler: time });
  });
  const blockFor = duration => void limiter.run(() => time.sleep(duration));
  const askAt = async (at, key) => {
    await time.advance(at - time.elapsed);
    return watch(get(key).catch(error => Promise.reject([error instanceof WaitTimeoutError, time.elapsed])));
  };

  it('gives each key its own time', async () => {
    blockFor(5000);
    const asked = [await askAt(0, 'a'), await askAt(400, 'b'), await askAt(990, 'c'), await askAt(995, 'a')];
    await time.advance();
    expect(asked.map(({ reason }) => reason)).toEqual([1000, 1400, 1990, 1995].map(at => [true, at]));
    expect([loads, limiter.stats().dropped]).toEqual([[], 1]);
  });

  it('loads the keys whose time is not up, ahead of calls that came after the batch', async () => {
    blockFor(1500);
    const [early, again] = [await askAt(0, 'a'), await askAt(0, 'b')];
    await time.advance(900);
    void limiter.run(() => loads.push('other'));
    const late = [await askAt(990, 'c'), await askAt(990, 'b'), await askAt(1200, 'a')];
    await time.advance();
    expect([early.state, again.state, late.map(({ value }) => value)]).toEqual([
      'rejected',
      'rejected',
      ['c', 'b', 'a'],
    ]);
    expect(loads).toEqual([['b', 'c', 'a'], 'other']);
  });

  it('caches no key that timed out', async () => {
    get = batchLoader(keys => keys, { limiter, cache, scheduler: time });
    blockFor(1500);
    await askAt(0, 'a');
    await askAt(990, 'b');
    await time.advance();
    expect([...cache.keys()]).toEqual(['b']);
  });
});

describe('a batch that still gathers keys', () => {
  for (const window of [0, 50]) {
    it(`is loaded before its limiter's close() resolves, with a window of ${window}`, async () => {
      const limiter = new Limiter({ concurrency: 1 });
      const get = batchLoader(async keys => keys, { limiter, window });
      const answers = Promise.all([get(1), get(2)]);
      await limiter.close();
      expect([limiter.stats().completed, await answers]).toEqual([1, [1, 2]]);
      await expectAsync(get(3)).toBeRejectedWithError(/closed/);
    });
  }

  it('leaves on the next turn although every timer is faked', async () => {
    for (const name of ['setImmediate', 'setInterval', 'clearInterval']) if (globalThis[name]) spyOn(globalThis, name);
    expect(await batchLoader(keys => keys)(1)).toBe(1);
  });
});
