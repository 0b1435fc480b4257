import { AsyncLocalStorage } from 'node:async_hooks';
import { Limiter } from '../../src/index.js';
import { sleep, upTo } from '../helpers/record.js';

describe('limiter.run', () => {
  for (const [kind, call] of Object.entries({ plain: undefined, retried: { retry: { count: 1, delay: 1 } } })) {
    it(`runs each ${kind} call in its caller's async context`, async () => {
      const [limiter, storage] = [new Limiter({ concurrency: 1 }), new AsyncLocalStorage()];
      const work = async ({ attempt }) => {
        if (call && attempt === 1) throw new Error('again');
        return sleep(1, storage.getStore());
      };
      const seen = await Promise.all(upTo(5).map(id => storage.run(id, () => limiter.run(work, call))));
      storage.disable();
      expect(seen).toEqual(upTo(5));
    });
  }
});
