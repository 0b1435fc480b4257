import { withCause } from '../../support/errors/with-cause.js';
import { warn } from '../../support/warn.js';
import { isPromise, NOTHING, resultOf, type Result } from '../../task/result.js';
import type { Owner } from '../../task/runner.js';
import type { Task } from '../../task/task.js';
import type { Job } from './job.js';
import { adapted, type Plan } from './plan.js';

/** The engine, as a stand-in sees it. */
interface Host<T> extends Pick<Owner<Job<T>>, 'onValue' | 'onDone'> {
  readonly plan: Plan<T>;
  onAttempt(job: Job<T>, task: Task): void;
  /** Fails the job alone. */
  reject(job: Job<T>, reason: unknown): void;
  /** Fails it as if there were no `recover`. */
  failForGood(job: Job<T>, error: unknown): void;
}

/** Owns the call in which `recover` stands in for a task that has failed with `cause`. */
export function recoveryFrom<T>(cause: unknown, host: Host<T>): Owner<Job<T>> {
  const { plan } = host;
  let result: Result | undefined;
  return {
    work(job, task) {
      host.onAttempt(job, task);
      result = resultOf(plan.recover?.(cause, job.value), plan.name, 'a stream or nothing', 'recover');
      return adapted(plan, result, job.value);
    },
    onValue: (job, value) => host.onValue(job, value),
    onDone(job, value) {
      if (result === NOTHING) return host.reject(job, cause);
      if (value === undefined && plan.onState && isPromise(result)) warnOfSilence(plan.name);
      host.onDone(job, value);
    },
    onError: (job, error) => host.failForGood(job, withCause(error, cause)),
  };
}

/** An async logger looks just like a fallback that has saved elsewhere. */
function warnOfSilence(name: string): void {
  const remedy = 'To leave it rejected, return no promise. If it has recovered, resolve with a value, such as null';
  warn(`${name}: recover resolved with undefined, which shows its value as fulfilled. ${remedy}.`);
}
