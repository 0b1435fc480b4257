/** Specs that test a release's insides, its demos, or its snapshot and sizes, and not what users can call. */
const NOT_PUBLIC = [
  'limiter/store.spec.ts',
  'support/collections.spec.ts',
  'package/package.node.spec.ts',
  'projects/demo.node.spec.ts',
  'projects/tour.node.spec.ts',
];

const THREADS_TIME =
  'The 8 ms now belong to the thread, and count from the last yield. Short tasks in a row never yielded.';

const AFTER_TEARDOWN =
  'A slot freed by an unsubscribe or an abort is handed on once that teardown is over, so that calls cancelled together never start.';

const AHEAD_AT_THE_LIMITER =
  'With the concurrency on the limiter, the default is now 100,000. At 1,024, clear() and the caps missed the rest.';

const ONLY_COVERED =
  "Requests for other paths were never sent, and got another request's refusal. One refusal does not show that it covers them.";

/** These expect the next call to have started by the time `unsubscribe()` or `abort()` returns. */
const HANDED_ON_AT_ONCE = {
  'calls to a Limiter: signal starts none of the calls that share it with the slot that its abort frees':
    AFTER_TEARDOWN,
  'a Limiter under random commands exceeds no limit, lets nothing wait that could start, and accounts for every call':
    AFTER_TEARDOWN,
  'calls to a Limiter: schedule is cold, and holds its slot until the work completes or the subscriber leaves':
    AFTER_TEARDOWN,
  "a Limiter's limits: concurrency drains 50,000 synchronous waiters without growing the stack": AFTER_TEARDOWN,
  'throttleInterceptor cancels a request and frees its slot on unsubscribe, and never sends one that left while waiting':
    AFTER_TEARDOWN,
};

/** These expect an error, or its exact words, from before more was accepted. */
const NOW_ACCEPTED = {
  'a bad argument throws at the call: RangeError 11, latestOnly: mode must be one of "cancel", "trailing", "leading", "overlap", got "last"':
    'The message lists the new mode, "live", too.',
  'typeahead names text that is no string':
    '`null` is empty text now. It used to end the stream when a form was reset.',
};

const WITHHELD_RETRY =
  'Its autosave has a PUT that is not retried, since a later one has gone out. That now brings a warning, which names `orderWrites`.';

const PAUSED_THE_ORIGIN = {
  'in a browser, against a real server: throttledFetch waits as asked, or backs off where CORS hides the headers':
    'It spies on `pauseFor`, which paused the whole origin. The waits are the same, but hold only the route that was refused.',
};

const MORE_MEMBERS = {
  'the built Angular entry infers its types':
    'It demands that `mutation` return exactly a `Mutation`. That type is unchanged, so that stand-ins compile, and the result has more members.',
};

/**
 * The commits whose promises today's build must keep, oldest first. `notPublic` lists the spec files that are left out,
 * `tools` the files of its src that public specs use as helpers, and `corrected` the specs whose result was changed on
 * purpose, each with the reason. `mended` replaces a text in a spec file whose own set-up was unsound.
 */
export const RELEASES = {
  '1aaf899': {
    entries: ['.', 'http', 'websocket', 'redis', 'angular'],
    notPublic: NOT_PUBLIC,
    corrected: {
      ...HANDED_ON_AT_ONCE,
      ...NOW_ACCEPTED,
      ...PAUSED_THE_ORIGIN,
      'task.checkpoint yields once 8 ms have passed since the start or the last yield, in an operator': THREADS_TIME,
      'task.checkpoint yields once 8 ms have passed since the start or the last yield, in limiter.run': THREADS_TIME,
      'calls to a Limiter: signal refunds a permit that was granted but not yet used':
        'A `run` that has waited now starts as it gets its permit. In the microtask between, it could outlive `pause()`.',
      'concurrentMap when a waiting value takes over from a finished task, gives it its own index, signal and attempts':
        'The signal of a failed attempt now aborts once its retry is decided, so that what it left running stops.',
    },
  },
  '07b2719': {
    entries: ['.', 'http', 'websocket', 'redis', 'tabs', 'angular'],
    notPublic: [...NOT_PUBLIC, 'operators/dependency-graph.spec.ts', 'projects/demo-bulk.node.spec.ts'],
    corrected: {
      ...HANDED_ON_AT_ONCE,
      ...NOW_ACCEPTED,
      ...PAUSED_THE_ORIGIN,
      ...MORE_MEMBERS,
      "slots stay busy and what is held follows the limiter's concurrency": AHEAD_AT_THE_LIMITER,
      'when a server pushes back, throttledFetch for longer than maxRetryAfter gives each waiter a copy of the response, and sends none':
        ONLY_COVERED,
      "throttleInterceptor keeps a refused request's place, and gives the waiters copies of a refusal that is too long":
        ONLY_COVERED,
      'any mix of order, priority, keys, maxAhead and limiter holds no more than maxAhead behind a task that never ends':
        AHEAD_AT_THE_LIMITER,
    },
  },
  dc0ff65: {
    entries: ['.', 'http', 'websocket', 'redis', 'tabs', 'angular'],
    notPublic: [
      ...NOT_PUBLIC,
      'limiter/fallback.spec.ts',
      'limiter/holder.spec.ts',
      'limiter/shared-store.spec.ts',
      'operators/dependency-graph.spec.ts',
      'projects/demo-bulk.node.spec.ts',
      'runs/ending.node.spec.ts',
    ],
    tools: ['redis/protocol/keys.ts', 'support/event-loop.ts'],
    // Now and then Linux buffers all 30 MB, so that the server never backs up as the spec expects.
    mended: { 'websocket/rough-conditions.node.spec.ts': ["reads ahead': 30_000", "reads ahead': 60_000"] },
    corrected: {
      'in a browser, against a real server: throttledFetch waits as asked, or backs off where CORS hides the headers':
        "No result changed: it spies on the release's own `Pacer`, which is not public.",
      ...MORE_MEMBERS,
      "an Angular app with the README's set-up on fetch logs no warning and no uncaught error": WITHHELD_RETRY,
      "an Angular app with the README's set-up on XMLHttpRequest logs no warning and no uncaught error": WITHHELD_RETRY,
    },
  },
};

/** The releases that this run covers. */
export const COMMITS = process.env.RELEASE?.split(',') ?? Object.keys(RELEASES);
