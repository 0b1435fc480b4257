import { throttledFetch } from '../../src/http/index.js';
import { never, watch } from '../helpers/record.js';

/** Each makes a call that a signal can cancel. As such a call ends, the limiter holds its next round back. */
const waiters = {
  call: (limiter, signal) => limiter.run(() => 'ran', { signal }),
  request: (limiter, signal) => throttledFetch(limiter, { fetch: never })('http://127.0.0.1/', { signal }),
};

/**
 * Ways to close a limiter or its store while a round is due. Each needs a limiter with no slot free, and
 * `untilQueued`, which resolves once the store knows of the waiter.
 */
export const closingsBeforeARound = {};
for (const [closed, targetOf] of Object.entries({ limiter: limiter => limiter, store: limiter => limiter.store })) {
  for (const [waiter, wait] of Object.entries(waiters)) {
    closingsBeforeARound[`the ${closed} closes just after a ${waiter} was cancelled`] = async (
      limiter,
      untilQueued,
    ) => {
      const cancel = new AbortController();
      watch(wait(limiter, cancel.signal));
      await untilQueued();
      cancel.abort();
      await targetOf(limiter).close();
    };
  }
}
closingsBeforeARound['the store closes from within a listener'] = async (limiter, untilQueued) => {
  watch(waiters.call(limiter));
  await untilQueued();
  await new Promise(resolve => {
    limiter.stats$.subscribe(({ waiting }) => waiting === 2 && resolve(limiter.store.close()));
    watch(waiters.call(limiter));
  });
};
