// Random programs, as plain data: a limiter's options, and steps that each begin at a time. play.ts runs them.
import fc from 'fast-check';

const pick = (...values) => fc.constantFrom(...values);
const between = (min, max) => fc.integer({ min, max });
const some = (step, maxLength, minLength = 0) => fc.array(step, { minLength, maxLength });
const tens = (min, max) => between(min / 10, max / 10).map(n => n * 10);

/** Each optional field is there one time in `oneIn`, and is the first thing to go when a failure is shrunk. */
function shape(required, optional = {}, oneIn = 4) {
  const absent = { arbitrary: fc.constant(undefined), weight: oneIn - 1 };
  const maybe = arbitrary => fc.oneof({ withCrossShrink: true }, absent, { arbitrary, weight: 1 });
  const fields = Object.entries(optional).map(([name, arbitrary]) => [name, maybe(arbitrary)]);
  return fc
    .record({ ...required, ...Object.fromEntries(fields) })
    .map(record => Object.fromEntries(Object.entries(record).filter(([, value]) => value !== undefined)));
}

const at = fc.oneof({ withCrossShrink: true }, fc.constant(0), tens(0, 400));
const key = pick('a', 'b', 'c');
const wait = pick(105, 25, 255);
const overflow = pick('error', 'drop-newest', 'drop-oldest');
/** Not round, so that a rate's timer is seldom due just as a task ends. Which of the two comes first is then chance. */
const interval = pick(101, 253);
const rate = fc.oneof(
  shape({ limit: between(2, 6), interval }, { countFrom: pick('finish'), weighted: pick(false) }),
  // A token takes a whole number of ms, as real clocks count.
  fc
    .tuple(pick({ limit: 2, interval: 134 }, { limit: 5, interval: 270 }), between(2, 3))
    .map(([rule, burst]) => ({ ...rule, burst })),
);
const limits = { concurrency: between(1, 4), rate };
const perKey = shape({}, limits, 2);
const queue = { maxQueue: between(0, 6), overflow, maxWait: wait };
const attempts = { timeout: pick(45, 15), retry: shape({ count: between(1, 2), delay: pick(20, 0, 70) }) };

/** Task `n` lasts `takes[n % takes.length]`, and its first attempt fails if `failsEvery` divides `n + 1`. */
const takes = some(pick(10, 0, 30, 50, 100), 3, 1);
const failsEvery = between(1, 4);
const returns = pick('promise', 'observable', 'value');

const limiter = extras => shape({ concurrency: pick(1, 2, 3, 4, undefined) }, { rate, perKey, ...queue, ...extras });

const terms = { key, priority: between(0, 2), weight: between(1, 2), maxWait: wait };
const calls = shape(
  { at, do: pick('run', 'wrap', 'schedule'), count: between(1, 6), takes, returns },
  { ...terms, ...attempts, dedupe: pick('x', 'y'), failsEvery, abortAfter: wait, unsubscribeAfter: wait },
  6,
);
const permits = shape({ at, do: pick('acquire'), count: between(1, 4), takes }, { ...terms, abortAfter: wait }, 6);
const updates = shape(
  { at, do: pick('update'), through: pick('run', 'wrap', 'acquire'), count: between(2, 6), takes },
  { rounds: between(2, 3), key, abortAfter: pick(10_005) },
);
const loads = extras =>
  shape(
    { at, do: pick('load'), count: between(1, 12), every: pick(0, 10, 40), keys: between(2, 8), takes },
    { window: pick(20, 50), maxSize: between(1, 4), failsEvery, limited: pick(true), ...extras },
    2,
  );

const source = { at, do: pick('stream'), count: between(1, 14), every: pick(0, 10, 40) };
const keyed = { keys: between(1, 4), sorted: pick(true) };
const ending = { unsubscribeAfter: wait, take: between(1, 5), sourceFails: pick(true) };
const tasks = { ...keyed, ...ending, ...attempts, failsEvery, settled: pick(true), recoverAfter: pick(0, 30) };
const ranked = { priorities: between(2, 3), weights: pick(2) };
const queued = { ...queue, drainOnError: pick(true) };
const mapping = (operator, required, optional) =>
  shape(
    { ...source, operator: pick(operator), takes, returns, limited: fc.boolean(), ...required },
    { ...tasks, ...ranked, ...optional },
    6,
  );
const streams = extras =>
  fc.oneof(
    mapping('concurrentMap', { concurrency: between(1, 4) }, { ...queued, ordered: pick(false), maxAhead: pick(4, 6) }),
    mapping('concurrentMap', { limited: pick(true) }, { ...queued, ordered: pick(false) }),
    mapping('serialQueue', {}, { ...queued, concurrency: between(1, 3) }),
    mapping('dependencyMap', { concurrency: between(1, 4), needs: some(between(1, 3), 2) }, {}),
    mapping('latestOnly', { mode: pick('cancel', 'trailing', 'leading', 'overlap') }, { debounce: wait, ...extras }),
    shape(
      { ...source, operator: pick('typeahead'), takes, returns, limited: fc.boolean(), debounce: pick(0, 25) },
      { ...attempts, failsEvery, cache: between(0, 2), unsubscribeAfter: wait },
    ),
    shape(
      { ...source, operator: pick('rateLimit'), limited: fc.boolean(), limit: between(2, 4), interval },
      { ...keyed, ...ending, ...queued, weights: pick(2) },
    ),
    shape({ ...source, operator: pick('batchWindow'), window: wait }, { ...keyed, ...ending, maxSize: between(1, 4) }),
  );

const steering = (when, more) =>
  fc.oneof(
    ...['clear', 'whenIdle', ...more].map(action => shape({ at: when, do: pick(action) })),
    shape({ at: when, do: pick('pause'), resumeAfter: wait }, { step: between(1, 3) }),
    shape({ at: when, do: pick('pauseFor'), duration: wait }, { key }),
    shape({ at: when, do: pick('configure'), changes: shape({}, { ...limits, perKey }, 2) }),
  );

/** Longer than any default that bounds how far a stream reads ahead. */
const longStream = shape(
  {
    at: pick(0),
    do: pick('stream'),
    operator: pick('concurrentMap', 'concurrentMap', 'serialQueue'),
    count: pick(1100, 2000, 3000),
    every: pick(0),
    takes,
    returns: pick('observable', 'promise'),
    limited: pick(true),
    settled: pick(true, true, false),
  },
  { keys: pick(3, 20), sorted: pick(true), ordered: pick(false), recoverAfter: pick(30), failsEvery: pick(7) },
  2,
);
const longLimiter = shape(
  { concurrency: pick(5, 20) },
  {
    perKey: pick({ concurrency: 1 }, { rate: { limit: 1, interval: 100 } }),
    maxWait: pick(1005),
    maxQueue: pick(1500),
  },
);

const program = (options, ...lists) =>
  fc.record({ limiter: options, steps: fc.tuple(...lists).map(each => each.flat()) });

/** The families of programs, each with how many make a round. They use only what the release offered. */
export function families(commit) {
  const isRecent = commit !== '1aaf899';
  const added = fields => (isRecent ? fields : {});
  const options = limiter({ aging: pick(50), ...added(attempts) });
  const steer = when => steering(when, isRecent ? ['close'] : []);
  const midway = steer(tens(0, 400).map(time => time + 3));
  const caller = fc.oneof(calls, calls, permits, updates);
  const stream = streams(added({ maxDebounce: pick(305) }));
  const load = loads(added({ cache: pick(true) }));
  return {
    'callers that share state': [100, program(shape({ concurrency: between(1, 2) }), some(updates, 2, 1))],
    'calls to a limiter': [400, program(options, some(caller, 3, 1), some(midway, 2))],
    'one operator': [600, program(options, some(stream, 1, 1), some(midway, 1))],
    batchLoader: [150, program(options, some(load, 1, 1), some(calls, 1), some(midway, 1))],
    'streams beside calls': [300, program(options, some(stream, 2, 1), some(caller, 2), some(midway, 2))],
    'streams of thousands': [20, program(longLimiter, some(longStream, 1, 1), some(steer(pick(203, 1103)), 2, 1))],
  };
}
