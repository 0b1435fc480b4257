import { map, Observable, pipe, tap } from 'rxjs';
import { batchWindow, concurrentMap, dependencyMap, latestOnly, rateLimit, serialQueue } from '../../src/index.js';
import { busiestWindow } from '../helpers/record.js';

const RATE = { limit: 2, interval: 7 };

/** Builds one stage of a pipeline from its plan, and watches all that goes in and comes out. */
export class Probe {
  entered = [];
  left = [];
  leftAt = [];
  dropped = [];
  /** Values whose observable task has emitted but not completed, and so may yet be cancelled. */
  unfinished = new Set();
  running = new Set();
  errorIn;
  errorOut;

  constructor(plan, trial) {
    this.plan = plan;
    this.trial = trial;
    this.keyOf = id => (plan.keys ? id % plan.keys : 0);
  }

  get operator() {
    const { trial } = this;
    const leave = id => (this.left.push(id), this.leftAt.push(trial.time.elapsed));
    return pipe(
      tap({ next: id => this.entered.push(id), error: error => (this.errorIn = error) }),
      this.#subject(),
      map(output => output.input ?? output),
      tap({ next: output => [output].flat().forEach(leave), error: error => (this.errorOut = error) }),
      // A batch goes on as its first value.
      map(output => (trial.onCallback(), [output].flat()[0])),
    );
  }

  #subject() {
    const { plan, trial } = this;
    const options = {
      ...plan,
      scheduler: trial.time,
      key: plan.keys && (id => (trial.onCallback(false), this.keyOf(id))),
      priority: plan.hasPriority ? id => (id * 7) % 3 : undefined,
      weight: plan.hasWeight ? () => (trial.onCallback(), 1) : undefined,
      limiter: plan.hasLimiter ? trial.limiter : undefined,
      valve: plan.hasValve ? trial.valve : undefined,
      retry: plan.retries && { count: plan.retries, delay: 2 },
      settled: plan.onFailure === 'settled',
      recover: plan.onFailure === 'recover' ? (_error, id) => [id] : undefined,
      onDrop: id => {
        if (!(this.unfinished.has(id) && this.left.includes(id))) this.dropped.push(id);
        trial.onCallback();
      },
    };
    const task = (id, _index, own) => this.#task(id, own);
    const { scheduler, key, valve, onDrop } = options;
    const { maxQueue, overflow, maxWait, drainOnError } = plan;
    const queue = { scheduler, key, valve, onDrop, maxQueue, overflow, maxWait, drainOnError };

    if (plan.kind === 'ordered') return concurrentMap(task, options);
    if (plan.kind === 'unordered') return concurrentMap(task, { ...options, ordered: false });
    if (plan.kind === 'serial') return serialQueue(task, options);
    if (plan.kind === 'batch') return batchWindow({ window: 4, maxSize: plan.concurrency, scheduler, key, onDrop });
    if (plan.kind === 'rate') {
      return plan.hasLimiter ? rateLimit(trial.limiter, queue) : rateLimit(RATE.limit, RATE.interval, queue);
    }
    if (plan.kind === 'dependency') {
      const dependsOn = id => [[], [id + 1], [id - 2]][id % 3];
      return dependencyMap(task, { ...options, id: id => id, dependsOn });
    }
    return latestOnly(task, { ...options, mode: plan.kind });
  }

  #task(id, { attempt, signal }) {
    const { plan, trial } = this;
    const { form, duration, fails } = plan.tasks[(id + attempt) % plan.tasks.length];
    const work = { id, hasLimiter: plan.hasLimiter };
    const stop = () => (this.running.delete(work), trial.working.delete(work));
    this.#checkStart(work);
    signal.addEventListener('abort', () => {
      // A cancelled promise goes on, and keeps its permit.
      if (form === 'promise' && signal.reason.name !== 'TaskTimeoutError') this.running.delete(work);
      else stop();
      trial.onCallback();
    });
    if (form === 'promise' && plan.timeout) work.lapsesAt = trial.time.elapsed + plan.timeout;
    trial.onCallback();

    if (form === 'array') {
      stop();
      if (fails) throw new Error('failed');
      return [id];
    }
    if (form === 'promise') {
      return new Promise((resolve, reject) =>
        trial.later(duration, () => (stop(), fails ? reject(new Error('failed')) : resolve(id))),
      );
    }
    return new Observable(subscriber => {
      const end = () => {
        stop();
        if (fails) return subscriber.error(new Error('failed'));
        this.unfinished.add(id);
        subscriber.next(id);
        this.unfinished.delete(id);
        subscriber.complete();
      };
      if (form === 'sync') return end();
      return trial.time.schedule(end, duration);
    });
  }

  #checkStart(work) {
    const { plan, trial } = this;
    const rivals = [...this.running].filter(other => this.keyOf(other.id) === this.keyOf(work.id));
    const isQueued = ['ordered', 'unordered', 'serial', 'dependency'].includes(plan.kind);
    const isExclusive = ['serial', 'cancel', 'trailing', 'leading'].includes(plan.kind);
    trial.require(!isQueued || this.running.size < (plan.concurrency ?? Infinity), 'concurrency is exceeded');
    trial.require(!isExclusive || rivals.length === 0, 'two tasks of one key overlap');
    trial.require(!this.dropped.includes(work.id), 'a dropped value started');
    this.running.add(work);
    if (work.hasLimiter) trial.onPermit(work);
  }

  check() {
    const { plan, trial, entered, left, errorOut } = this;
    const ended = [...left, ...this.dropped];
    const isTaskFailure = errorOut && errorOut !== this.errorIn && errorOut.name !== 'QueueOverflowError';
    const failed = isTaskFailure && errorOut.problem !== 'missing' ? 1 : 0;
    trial.require(new Set(ended).size === ended.length, 'a value ended twice');
    trial.require(ended.length + failed === entered.length, 'a value vanished');

    const groups = plan.kind === 'ordered' ? [left] : [0, 1, 2].map(key => left.filter(id => this.keyOf(id) === key));
    const keepsOrder = !['unordered', 'dependency'].includes(plan.kind);
    for (const group of keepsOrder ? groups : []) {
      const positions = group.map(id => entered.indexOf(id));
      trial.require(
        positions.every((position, index) => index === 0 || position > positions[index - 1]),
        'order is broken',
      );
      if (plan.kind !== 'rate' || plan.hasLimiter) continue;
      const times = group.map(id => this.leftAt[left.indexOf(id)]);
      trial.require(busiestWindow(times, RATE.interval) <= RATE.limit, 'the rate is exceeded');
    }
  }
}
