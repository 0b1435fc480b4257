import { config } from 'rxjs';

// Specs that push thousands of values through would be repeated for every mutant, so mutation runs leave them out.
const BULK =
  /\d,000|million|at a cost that grows|whose concurrency is on the limiter|best schedule's work|no interval gains|at 5000 a second/;
for (const kind of ['describe', 'it']) {
  const define = globalThis[kind];
  globalThis[kind] = (name, ...rest) => (BULK.test(name) ? undefined : define(name, ...rest));
}

// RxJS throws unhandled errors from a timer. One that a mutant leaves behind must not crash the next mutant's run.
config.onUnhandledError = () => undefined;
