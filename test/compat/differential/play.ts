// Runs a program on one build, in virtual time, and writes down all that its user could see.
import { config, mergeMap, Observable, of, Subscription, take } from 'rxjs';
import { settle, VirtualTime } from '../../helpers/virtual-time.js';

const upTo = count => Array.from({ length: count }, (_, n) => n);
const only = (step, names) => Object.fromEntries(names.filter(name => name in step).map(name => [name, step[name]]));

/** Messages may be reworded, so the library's errors go by name. */
const show = value =>
  JSON.stringify(value, (_, each) => {
    if (each instanceof Error) return each.name === 'Error' ? each.message : each.name;
    return each === Infinity ? 'Infinity' : each;
  });

/** A `delay` that is a function has no jitter. */
const withoutJitter = ({ retry, ...options }) =>
  retry ? { ...options, retry: { count: retry.count, delay: () => retry.delay } } : options;

/** The events, in order, each as `{ time, step, what, id, detail }`. Step -1 is the limiter itself. */
export async function play(build, program) {
  const time = new VirtualTime();
  const events = [];
  // To the microsecond: a bucket's arithmetic may round either way.
  const now = () => Math.round(time.elapsed * 1000) / 1000;
  const logger = step => (what, id?, detail?) => events.push({ time: now(), step, what, id, detail: show(detail) });
  const log = logger(-1);
  const limiter = new build.Limiter({ ...withoutJitter(program.limiter), scheduler: time });
  const shared = { version: 0 };
  for (const [index, step] of program.steps.entries()) {
    const world = { build, time, limiter, shared, log: logger(index) };
    // What is written down before 'returned' happened synchronously.
    time.schedule(() => (STEPS[step.do](step, world), world.log('returned')), step.at);
  }

  // Stats are read once all that is due at a time has happened, and written down when they have changed.
  let last;
  const readStats = () => {
    const { nextStartIn, ...counts } = limiter.stats();
    const stats = { ...counts, nextStartAt: nextStartIn > 0 ? Math.round(time.elapsed + nextStartIn) : undefined };
    if (show(stats) !== last) log('stats', undefined, stats);
    last = show(stats);
  };

  const unhandled = [];
  config.onUnhandledError = error => unhandled.push(error);
  while (time.fireNext()) {
    do await settle();
    while (time.fireNext(time.elapsed));
    readStats();
  }
  // RxJS reports an unhandled error from a real timer.
  await new Promise(resolve => setTimeout(resolve));
  config.onUnhandledError = null;
  for (const error of unhandled) events.push({ time: Infinity, step: -1, what: 'unhandled', detail: show(error) });
  return events;
}

/** The work of task `n`. A promise heeds its signal, as `fetch` does. */
function work(step, { time, log }, n, task?, answer: unknown = n) {
  const { takes, failsEvery, returns = 'promise' } = step;
  const attempt = task?.attempt ?? 1;
  const failure = failsEvery && (n + 1) % failsEvery === 0 && attempt === 1 && new Error(`task ${n} failed`);
  const duration = takes[n % takes.length];
  log('start', n, { attempt });
  task?.signal.addEventListener('abort', () => log('abort', n, { attempt, reason: task.signal.reason }));

  const isStream = step.do === 'schedule' || step.do === 'stream';
  if (returns === 'value') {
    if (failure) throw failure;
    return isStream ? of(answer) : answer;
  }
  if (returns === 'observable' && isStream) return time.after(duration, failure || answer);
  return new Promise((resolve, reject) => {
    const timer = time.schedule(() => (failure ? reject(failure) : resolve(answer)), duration);
    task?.signal.addEventListener('abort', () => (timer.unsubscribe(), reject(task.signal.reason)));
  });
}

/** The options that all the calls of a step share. */
function callOptions(step, { time, log }) {
  const options = withoutJitter(only(step, ['key', 'priority', 'weight', 'maxWait', 'timeout', 'retry', 'dedupe']));
  if (step.abortAfter) {
    const controller = new AbortController();
    time.schedule(() => (log('cancel'), controller.abort(new Error('cancelled'))), step.abortAfter);
    return { ...options, signal: controller.signal };
  }
  return Object.keys(options).length > 0 ? options : undefined;
}

async function hear(log, n, promise) {
  try {
    log('output', n, await promise);
  } catch (error) {
    log('error', n, error);
  }
}

function observe(step, { time, log }, observables) {
  const all = new Subscription();
  for (const [n, observable] of observables.entries()) {
    const next = value => log('output', n, value);
    all.add(observable.subscribe({ next, error: error => log('error', n, error), complete: () => log('complete', n) }));
  }
  if (step.unsubscribeAfter) time.schedule(() => (log('unsubscribe'), all.unsubscribe()), step.unsubscribeAfter);
}

function sourceOf({ count, every, sourceFails }, time) {
  return new Observable(subscriber => {
    const end = () => (sourceFails ? subscriber.error(new Error('source failed')) : subscriber.complete());
    if (every === 0) {
      for (let n = 0; n < count && !subscriber.closed; n++) subscriber.next(n);
      return void end();
    }
    for (const n of upTo(count)) subscriber.add(time.schedule(() => subscriber.next(n), n * every));
    subscriber.add(time.schedule(end, count * every));
  });
}

function operatorOf(step, world) {
  const { build, time, limiter, log } = world;
  const { operator, count, keys, sorted, priorities, weights, recoverAfter, limited } = step;
  const keyOf = n => 'abcdefghijklmnopqrst'[sorted ? Math.floor((n * keys) / count) : n % keys];
  const options = {
    ...withoutJitter(only(step, OPERATOR_OPTIONS)),
    ...(keys && { key: keyOf }),
    ...(priorities && { priority: n => n % priorities }),
    ...(weights && { weight: n => 1 + (n % weights) }),
    ...(recoverAfter !== undefined && { recover: (_, n) => time.sleep(recoverAfter, `recovered ${n}`) }),
    onDrop: (n, reason) => log('drop', n, reason),
    scheduler: time,
  };
  if (operator === 'batchWindow') return build.batchWindow(options);
  if (operator === 'rateLimit') {
    return limited ? build.rateLimit(limiter, options) : build.rateLimit(step.limit, step.interval, options);
  }
  if (limited) options.limiter = limiter;
  if (operator === 'typeahead') {
    const search = build.typeahead((query, task) => work(step, world, Number(query), task), options);
    return numbers =>
      numbers.pipe(
        mergeMap((n: number) => [`${n % 3}`]),
        search,
      );
  }
  if (operator === 'dependencyMap') {
    Object.assign(options, { id: n => n, dependsOn: n => step.needs.map(back => n - back).filter(id => id >= 0) });
  }
  if (operator === 'serialQueue') delete options.ordered;
  return build[operator]((n, _index, task) => work(step, world, n, task), options);
}

const OPERATOR_OPTIONS = [
  ...['concurrency', 'ordered', 'maxAhead', 'maxQueue', 'overflow', 'maxWait', 'drainOnError', 'timeout', 'retry'],
  ...['settled', 'mode', 'debounce', 'maxDebounce', 'cache', 'window', 'maxSize'],
];

const STEPS = {
  run(step, world) {
    const options = callOptions(step, world);
    for (const n of upTo(step.count)) {
      hear(
        world.log,
        n,
        world.limiter.run(task => work(step, world, n, task), options),
      );
    }
  },

  wrap(step, world) {
    const wrapped = world.limiter.wrap(n => work(step, world, n), callOptions(step, world));
    for (const n of upTo(step.count)) hear(world.log, n, wrapped(n));
  },

  schedule(step, world) {
    const options = callOptions(step, world);
    const calls = upTo(step.count).map(n => world.limiter.schedule(task => work(step, world, n, task), options));
    observe(step, world, calls);
  },

  acquire(step, world) {
    const options = callOptions(step, world);
    const hold = async n => {
      const permit = await world.limiter.acquire(options);
      await work(step, world, n);
      permit.release();
    };
    for (const n of upTo(step.count)) hear(world.log, n, hold(n));
  },

  /** Each caller does `version = await lock.run(() => save(version))`. */
  update(step, world) {
    const { limiter, shared, log } = world;
    const options = callOptions(step, world);
    const save = n => {
      log('read', n, shared.version);
      return work(step, world, n, undefined, shared.version + 1);
    };
    const wrapped = limiter.wrap(save, options);
    upTo(step.count).forEach(async n => {
      try {
        for (let round = 0; round < (step.rounds ?? 1); round++) {
          const permit = step.through === 'acquire' ? await limiter.acquire(options) : undefined;
          shared.version = await (permit
            ? save(n)
            : step.through === 'wrap'
              ? wrapped(n)
              : limiter.run(() => save(n), options));
          log('output', n, shared.version);
          permit?.release();
        }
      } catch (error) {
        log('error', n, error);
      }
    });
  },

  load(step, world) {
    const { build, time, limiter, log } = world;
    let batches = 0;
    const loadMany = (keys, task) => {
      log('batch', batches, keys);
      return work(
        step,
        world,
        batches++,
        task,
        keys.map(key => `value ${key}`),
      );
    };
    const load = build.batchLoader(loadMany, {
      ...only(step, ['window', 'maxSize']),
      ...(step.cache && { cache: new Map() }),
      ...(step.limited && { limiter }),
      scheduler: time,
    });
    sourceOf(step, time).subscribe((n: number) => {
      log('ask', n);
      hear(log, n, load(n % step.keys));
    });
  },

  stream(step, world) {
    const results = sourceOf(step, world.time).pipe(operatorOf(step, world));
    observe(step, world, [step.take ? results.pipe(take(step.take)) : results]);
  },

  pause({ step, resumeAfter }, { limiter, time }) {
    limiter.pause();
    if (step) limiter.step(step);
    time.schedule(() => limiter.resume(), resumeAfter);
  },
  pauseFor: ({ duration, key }, { limiter }) => limiter.pauseFor(duration, key),
  configure: ({ changes }, { limiter }) => limiter.configure(changes),
  clear: (_, { limiter }) => limiter.clear(),
  whenIdle: (_, { limiter, log }) => hear(log, 0, limiter.whenIdle()),
  close: (_, { limiter, log }) => hear(log, 0, limiter.close()),
};
