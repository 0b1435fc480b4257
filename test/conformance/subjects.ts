import { defer, EMPTY, merge, mergeAll, mergeMap, Observable, of, pipe } from 'rxjs';
import { batchWindow, concurrentMap, dependencyMap, latestOnly, rateLimit, serialQueue } from '../../src/index.js';

/**
 * Every operator, as a function of a task and options. A mapping operator runs the task. The others ignore it and
 * pass each value on, holding some back for `HOLD` ms.
 */
export const HOLD = 100;

/** `hold` and `limit` are for the subjects that run no task. */
const mapping = create => ({
  runsTasks: true,
  create: (task, { hold: _hold, limit: _limit, ...options } = {}) => create(task, options),
});
const latest = mode => mapping((task, options) => latestOnly(task, { mode, ...options }));
let ids = 0;

/** `'live'` starts later in the same instant, so that instant is played out after each value. */
function live(task, options) {
  let isPlaying = false;
  const playOut = defer(() => {
    if (isPlaying) return EMPTY;
    isPlaying = true;
    options.scheduler?.flush?.(0);
    isPlaying = false;
    return EMPTY;
  });
  const operator = latestOnly(task, { mode: 'live', ...options });
  // Unlike `mergeMap`, this leaves a source that wraps its observer.
  const plain = source => new Observable(subscriber => source.subscribe(subscriber));
  return pipe(
    plain,
    mergeMap(value => merge(of(value), playOut)),
    operator,
  );
}

export const subjects = {
  concurrentMap: { ...mapping((task, options) => concurrentMap(task, { concurrency: 1, ...options })), queues: true },
  'concurrentMap, unordered': {
    ...mapping((task, options) => concurrentMap(task, { concurrency: 1, ordered: false, ...options })),
    queues: true,
  },
  serialQueue: { ...mapping(serialQueue), queues: true, keyed: true },
  dependencyMap: {
    ...mapping((task, options) =>
      dependencyMap(task, { concurrency: 1, id: () => ids++, dependsOn: () => [], ...options }),
    ),
    queues: true,
  },
  "latestOnly, 'cancel'": { ...latest('cancel'), keyed: true },
  "latestOnly, 'trailing'": { ...latest('trailing'), keyed: true },
  "latestOnly, 'live'": { ...mapping(live), keyed: true },
  "latestOnly, 'leading'": { ...latest('leading'), keyed: true, dropsWhileBusy: true },
  "latestOnly, 'overlap'": latest('overlap'),
  rateLimit: {
    create: (_task, { hold = HOLD, limit = 1, ...options } = {}) => rateLimit(limit, hold, options),
    queues: true,
    keyed: true,
  },
  batchWindow: {
    create: (_task, { hold = HOLD, limit, ...options } = {}) =>
      pipe(batchWindow({ window: hold, maxSize: limit && 1, ...options }), mergeAll()),
  },
};

export function forEach(condition, define) {
  for (const [name, subject] of Object.entries(subjects)) {
    if (condition(subject)) describe(name, () => define(subject));
  }
}
