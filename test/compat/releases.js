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

/**
 * The commits whose promises today's build must keep. `notPublic` lists the spec files that are left out, and
 * `corrected` the specs whose result was changed on purpose, each with the reason.
 */
export const RELEASES = {
  '1aaf899': {
    entries: ['.', 'http', 'websocket', 'redis', 'angular'],
    notPublic: NOT_PUBLIC,
    corrected: {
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
    corrected: {},
  },
};

/** The releases that this run covers. */
export const COMMITS = process.env.RELEASE?.split(',') ?? Object.keys(RELEASES);
