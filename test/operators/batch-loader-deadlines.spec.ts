import { concat, EMPTY, of, Subject, throwError } from 'rxjs';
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

describe('batchLoader, given a function that returns an observable,', () => {
  it('takes its last value as the answers', async () => {
    const get = batchLoader(keys => concat(of([]), of(keys.map(key => key * 2))));
    expect(await Promise.all([get(1), get(2)])).toEqual([2, 4]);
  });

  it('takes one that an async function returns', async () => {
    expect(await batchLoader(async keys => of(keys))(1)).toBe(1);
  });

  it('fails the batch if it fails or has no value', async () => {
    await expectAsync(batchLoader(() => throwError(() => new Error('down')))(1)).toBeRejectedWithError('down');
    await expectAsync(batchLoader(() => EMPTY)(1)).toBeRejectedWithError(/must be an array or a Map, got undefined$/);
  });

  it('unsubscribes from it on a timeout', async () => {
    const [time, answers] = [new VirtualTime(), new Subject()];
    const limiter = new Limiter({ timeout: 10, scheduler: time });
    const answer = watch(batchLoader(() => answers, { limiter, scheduler: time })(1));
    await time.advance(5);
    expect(answers.observed).toBeTrue();
    await time.advance();
    expect([answer.reason.name, answers.observed]).toEqual(['TaskTimeoutError', false]);
  });
});
