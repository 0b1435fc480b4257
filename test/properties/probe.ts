import { finalize, map, Observable, of, pipe, tap } from 'rxjs';
import { batchWindow, concurrentMap, dependencyMap, latestOnly, rateLimit, serialQueue } from '../../src/index.js';
import { busiestWindow } from '../helpers/record.js';

const RATE = { limit: 2, interval: 7 };
const ENDS = ['fulfilled', 'rejected', 'dropped'];
const FOLLOWS = {
  nothing: ['waiting', 'rejected', 'dropped'],
  waiting: ['running', ...ENDS],
  running: ['running', 'retrying', ...ENDS],
  retrying: ['running', ...ENDS],
};

/** Builds one stage of a pipeline from its plan, and watches all that goes in and comes out. */
export class Probe {
  entered = [];
  left = [];
  leftAt = [];
  dropped = [];
  /** Values whose observable task has emitted but is not yet torn down, and so may yet be cancelled. */
  unfinished = new Set();
  running = new Set();
  /** What `onState` has heard of each value. */
  states = new Map();
  errorIn;
  errorOut;

  constructor(plan, trial) {
    this.plan = plan;
    this.trial = trial;
    this.keyOf = id => (plan.keys ? id % plan.keys : 0);
    this.weightOf = id => (plan.hasWeight ? [1, 0.5, 0][id % 3] : 1);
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
      finalize(() => trial.onCallback(false)),
    );
  }

  #subject() {
    const { plan, trial } = this;
    const { kind, concurrency, maxAhead, timeout, debounce, maxQueue, overflow, maxWait, drainOnError } = plan;
    const shared = {
      scheduler: trial.time,
      key: plan.keys && (id => (trial.onCallback(false), this.keyOf(id))),
      onDrop: id => {
        if (!(this.unfinished.has(id) && this.left.includes(id))) this.dropped.push(id);
        trial.onCallback();
      },
    };
    if (kind === 'batch') return batchWindow({ ...shared, window: 4, maxSize: concurrency });

    const flow = { ...shared, valve: plan.hasValve ? trial.valve : undefined, drainOnError };
    const weight = plan.hasWeight ? id => (trial.onCallback(), this.weightOf(id)) : undefined;
    const queue = { maxQueue, overflow, maxWait };
    if (kind === 'rate') {
      const options = { ...flow, ...queue };
      return plan.hasLimiter
        ? rateLimit(trial.limiter, { ...options, weight })
        : rateLimit(RATE.limit, RATE.interval, options);
    }

    const task = (id, _index, own) => this.#task(id, own);
    const tasks = {
      ...flow,
      weight,
      timeout,
      priority: plan.hasPriority ? id => (trial.onCallback(false), (id * 7) % 3) : undefined,
      limiter: plan.hasLimiter ? trial.limiter : undefined,
      retry: plan.retries && {
        count: plan.retries,
        when: (_error, attempt) => (trial.onCallback(), attempt === 2 ? Promise.resolve(true) : true),
        delay: () => (trial.onCallback(), 2),
      },
      cancelOn: plan.cancelsAfter && (id => (trial.onCallback(false), this.#triggerFor(id))),
      onState: plan.hasStates ? state => this.#onState(state) : undefined,
      settled: plan.onFailure === 'settled',
      recover: plan.onFailure === 'recover' ? (_error, id) => (trial.onCallback(), [id]) : undefined,
    };
    const queued = { ...tasks, ...queue, concurrency };
    if (kind === 'ordered') return concurrentMap(task, { ...queued, maxAhead });
    if (kind === 'unordered') return concurrentMap(task, { ...queued, ordered: false });
    if (kind === 'serial') return serialQueue(task, queued);
    if (kind === 'dependency') {
      const dependsOn = id => (trial.onCallback(false), [[], [id + 1], [id - 2]][id % 3]);
      return dependencyMap(task, { ...queued, id: id => id, dependsOn });
    }
    const flushOn = debounce > 0 && plan.flushesAt !== undefined ? trial.time.after(plan.flushesAt) : undefined;
    const timing = { debounce, flushOn, immediate: plan.immediate && debounce > 0 };
    return latestOnly(task, { ...tasks, ...timing, mode: kind, concurrency: plan.keys && concurrency });
  }

  #onState(state) {
    const { trial } = this;
    const before = this.states.get(state.input);
    this.states.set(state.input, state);
    trial.require(FOLLOWS[before?.status ?? 'nothing']?.includes(state.status), 'a state cannot follow the last');
    trial.require(this.entered[state.index] === state.input, "a state's index is not its value's");
    trial.onCallback();
  }

  #triggerFor(id) {
    const { plan, trial } = this;
    const delay = plan.cancelsAfter[id % plan.cancelsAfter.length];
    if (delay === undefined) return undefined;
    return delay === 0 ? of(id) : trial.time.after(delay);
  }

  #task(id, { attempt, signal, setProgress }) {
    const { plan, trial } = this;
    const { form, duration, fails } = plan.tasks[(id + attempt) % plan.tasks.length];
    const work = { id, hasLimiter: plan.hasLimiter, key: plan.keys && this.keyOf(id), weight: this.weightOf(id) };
    const stop = () => (this.running.delete(work), trial.working.delete(work));
    this.#checkStart(work);
    const state = this.states.get(id);
    trial.require(!plan.hasStates || (state.status === 'running' && state.attempt === attempt), 'work is not shown');
    signal.addEventListener('abort', () => {
      // A cancelled promise goes on, and keeps its permit.
      if (form === 'promise' && signal.reason.name !== 'TaskTimeoutError') this.running.delete(work);
      else stop();
      // The platform reports what a listener throws, and the library never sees it.
      trial.onCallback(true, false);
    });
    if (form === 'promise' && plan.timeout) work.lapsesAt = trial.time.elapsed + plan.timeout;
    try {
      trial.onCallback();
    } catch (error) {
      stop();
      throw error;
    }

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
        subscriber.complete();
        this.unfinished.delete(id);
      };
      subscriber.add(() => trial.onCallback());
      setProgress(0.5);
      if (form === 'sync') return end();
      return trial.time.schedule(end, duration);
    });
  }

  #checkStart(work) {
    const { plan, trial } = this;
    const rivals = [...this.running].filter(other => this.keyOf(other.id) === this.keyOf(work.id));
    const isQueued = ['ordered', 'unordered', 'serial', 'dependency'].includes(plan.kind);
    const isExclusive = ['serial', 'cancel', 'trailing', 'live', 'leading'].includes(plan.kind);
    trial.require(!isQueued || this.running.size < (plan.concurrency ?? Infinity), 'concurrency is exceeded');
    const keys = new Set([...this.running, work].map(({ id }) => this.keyOf(id)));
    trial.require(keys.size <= (plan.concurrency ?? Infinity), 'too many keys work at once');
    trial.require(!isExclusive || rivals.length === 0, 'two tasks of one key overlap');
    trial.require(!this.dropped.includes(work.id), 'a dropped value started');
    this.running.add(work);
    if (work.hasLimiter) trial.onPermit(work, 'pipeline');
  }

  #checkStates() {
    for (const id of this.entered) {
      const { status } = this.states.get(id) ?? {};
      const wasDropped = this.dropped.includes(id);
      this.trial.require(ENDS.includes(status), 'a value has no last state');
      this.trial.require(
        status !== 'dropped' || wasDropped || this.left.includes(id),
        'onDrop has not heard of a drop',
      );
      // Only a result that order held back, or that a broken stream never took, is discarded after its work has ended.
      const mayDiscard = ['ordered', 'overlap'].includes(this.plan.kind) || status === 'rejected';
      this.trial.require(status === 'dropped' || !wasDropped || mayDiscard, 'a value is done and then dropped');
    }
  }

  check() {
    const { plan, trial, entered, left, errorOut } = this;
    const ended = [...left, ...this.dropped];
    const isTaskFailure = errorOut && errorOut !== this.errorIn && errorOut.name !== 'QueueOverflowError';
    const failed = isTaskFailure && errorOut.problem !== 'missing' ? 1 : 0;
    // A throw fails the value that it was about, if that is still inside. From `onDrop`, it is about none.
    const failures = trial.hasThrown && errorOut ? [0, 1] : [failed];
    trial.require(new Set(ended).size === ended.length, 'a value ended twice');
    trial.require(failures.includes(entered.length - ended.length), 'a value vanished');
    if (plan.hasStates && plan.kind !== 'rate' && plan.kind !== 'batch') this.#checkStates();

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
