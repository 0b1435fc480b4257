import fc from 'fast-check';

const sometimes = arbitrary => fc.option(arbitrary, { nil: undefined, freq: 2 });
const rarely = arbitrary => fc.oneof({ weight: 3, arbitrary: fc.constant(undefined) }, { weight: 1, arbitrary });

const KINDS = [
  'ordered',
  'unordered',
  'serial',
  'dependency',
  'rate',
  'batch',
  'cancel',
  'trailing',
  'live',
  'leading',
  'overlap',
];

const stage = fc.record({
  kind: fc.constantFrom(...KINDS),
  concurrency: sometimes(fc.integer({ min: 1, max: 3 })),
  maxAhead: rarely(fc.integer({ min: 1, max: 4 })),
  keys: sometimes(fc.integer({ min: 1, max: 3 })),
  hasPriority: fc.boolean(),
  hasWeight: fc.boolean(),
  hasLimiter: fc.boolean(),
  hasValve: fc.boolean(),
  timeout: rarely(fc.integer({ min: 1, max: 12 })),
  retries: rarely(fc.nat(2)),
  onFailure: fc.constantFrom('error', 'settled', 'recover'),
  maxQueue: rarely(fc.nat(3)),
  overflow: fc.constantFrom('error', 'drop-newest', 'drop-oldest'),
  maxWait: rarely(fc.nat(20)),
  drainOnError: fc.boolean(),
  debounce: rarely(fc.nat(5)),
  immediate: fc.boolean(),
  hasStates: fc.boolean(),
  /** When the debounces are flushed. */
  flushesAt: rarely(fc.nat(20)),
  /** How long after its arrival each value is cancelled, cycled through. 0 is as it comes. */
  cancelsAfter: rarely(fc.array(sometimes(fc.nat(12)), { minLength: 1, maxLength: 3 })),
  /** What each task does, cycled through by value and attempt. */
  tasks: fc.array(
    fc.record({
      form: fc.constantFrom('array', 'sync', 'promise', 'observable'),
      duration: fc.nat(10),
      fails: fc.nat(5).map(roll => roll === 0),
    }),
    { minLength: 1, maxLength: 5 },
  ),
});

/** A pipeline, what it is fed, and at which of its callbacks more is pushed in. */
export const plans = fc.record({
  stages: fc.array(stage, { minLength: 1, maxLength: 3 }),
  gaps: fc.array(fc.nat(6), { minLength: 1, maxLength: 8 }),
  source: fc.constantFrom('completes', 'completes', 'errors', 'pulled'),
  /** Whether the run is broken off by a throw, from whichever callback is next, in place of an unsubscribe. */
  throws: fc.boolean(),
  /** At which readings the clock ticks, of every 32. */
  ticksAt: fc.array(fc.nat(31), { maxLength: 3 }),
  /** Other callers of the limiter. */
  bystanders: fc.array(
    fc.record({
      at: fc.nat(20),
      form: fc.constantFrom('run', 'schedule'),
      duration: fc.nat(8),
      call: fc.record({ key: sometimes(fc.nat(2)), priority: fc.nat(2), weight: fc.constantFrom(0.5, 1) }),
    }),
    { maxLength: 3 },
  ),
  pushesAt: fc.array(fc.nat(30), { maxLength: 3 }),
  highWaterMark: fc.integer({ min: 1, max: 4 }),
  limiter: fc.record({
    concurrency: sometimes(fc.integer({ min: 1, max: 3 })),
    rate: sometimes(fc.record({ limit: fc.integer({ min: 1, max: 3 }), interval: fc.constant(10) })),
    perKey: fc.record({
      concurrency: rarely(fc.integer({ min: 1, max: 2 })),
      rate: rarely(fc.constant({ limit: 2, interval: 6 })),
    }),
    maxWait: rarely(fc.nat(30)),
  }),
});
