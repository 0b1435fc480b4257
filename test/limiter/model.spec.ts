import fc from 'fast-check';
import { Subject } from 'rxjs';
import { Limiter } from '../../src/index.js';
import { VirtualTime } from '../helpers/virtual-time.js';

const KEYS = ['a', 'b', 'c'];
const INTERVAL = 100;

const limits = fc.record({
  concurrency: fc.constantFrom(1, 2, 4, Infinity),
  rate: fc.record({ limit: fc.integer({ min: 3, max: 8 }), interval: fc.constant(INTERVAL) }),
});
const settings = fc.tuple(limits, limits).map(([overall, perKey]) => ({ ...overall, perKey }));
const terms = fc.record({
  key: fc.constantFrom(...KEYS),
  weight: fc.integer({ min: 1, max: 3 }),
  priority: fc.nat(2),
  maxWait: fc.constantFrom(Infinity, Infinity, 150),
});
const command = fc.oneof(
  { weight: 8, arbitrary: fc.tuple(fc.constant('submit'), terms) },
  { weight: 6, arbitrary: fc.tuple(fc.constantFrom('finish', 'finish', 'fail', 'abort'), fc.nat()) },
  { weight: 4, arbitrary: fc.tuple(fc.constant('advance'), fc.nat(120)) },
  { weight: 2, arbitrary: fc.tuple(fc.constantFrom('pause', 'resume', 'resume', 'clear'), fc.constant(0)) },
  {
    weight: 1,
    arbitrary: fc.tuple(fc.constant('pauseFor'), fc.tuple(fc.nat(90), fc.constantFrom(undefined, ...KEYS))),
  },
  { weight: 1, arbitrary: fc.tuple(fc.constant('configure'), settings) },
);

/** What the limiter should be doing, worked out from a plain list of the calls. */
class Model {
  calls = [];
  faults = [];
  isPaused = false;
  pausedUntil = new Map();
  time = new VirtualTime();

  constructor(options) {
    this.options = options;
    this.limiter = new Limiter({ ...options, scheduler: this.time });
  }

  in(state, key?) {
    return this.calls.filter(call => call.state === state && (key === undefined || call.key === key));
  }

  /** Whether one budget, of a key or overall, has room for the call now. */
  fits(call, key) {
    const { concurrency, rate } = key === undefined ? this.options : this.options.perKey;
    const now = this.time.elapsed;
    const recent = this.calls.filter(
      other => other.startedAt > now - INTERVAL && (key === undefined || other.key === key),
    );
    const spent = recent.reduce((total, other) => total + other.weight, 0);
    const isHeld = (this.pausedUntil.get(key) ?? 0) > now;
    return !isHeld && this.in('running', key).length < concurrency && spent + call.weight <= rate.limit;
  }

  /** The first waiter of each key whose own limits allow it. */
  heads() {
    const firstOf = key => this.in('waiting', key).sort((a, b) => b.priority - a.priority)[0];
    return KEYS.map(firstOf).filter(call => call && this.fits(call, call.key));
  }

  submit(given) {
    const call = { ...given, state: 'waiting', work: new Subject(), controller: new AbortController() };
    this.calls.push(call);
    const start = () => {
      const isNext = this.heads().includes(call) && this.heads().every(other => other.priority <= call.priority);
      if (this.isPaused || !this.fits(call, undefined) || !isNext) this.faults.push('started when it should not have');
      Object.assign(call, { state: 'running', startedAt: this.time.elapsed });
      return call.work;
    };
    this.limiter.schedule(start, { ...given, signal: call.controller.signal }).subscribe({
      complete: () => (call.state = 'completed'),
      error: error => (call.state = error === 'failure' ? 'failed' : 'dropped'),
    });
  }

  apply([name, argument]) {
    const pick = calls => calls[argument % calls.length];
    const { limiter, time } = this;
    if (name === 'submit') this.submit(argument);
    if (name === 'finish') pick(this.in('running'))?.work.complete();
    if (name === 'fail') pick(this.in('running'))?.work.error('failure');
    if (name === 'abort') pick([...this.in('running'), ...this.in('waiting')])?.controller.abort();
    // What an aborted call leaves is handed on later in the same instant.
    if (name === 'abort') time.flush(0);
    if (name === 'advance') time.flush(argument);
    if (name === 'pause' || name === 'resume') this.isPaused = name === 'pause';
    if (name === 'pause' || name === 'resume' || name === 'clear') limiter[name]();
    if (name === 'configure') limiter.configure((this.options = argument));
    if (name === 'pauseFor') {
      const [duration, key] = argument;
      this.pausedUntil.set(key, Math.max(this.pausedUntil.get(key) ?? 0, time.elapsed + duration));
      limiter.pauseFor(duration, key);
    }
  }

  check() {
    const heads = this.heads();
    const top = heads.filter(call => heads.every(other => other.priority <= call.priority));
    // One of the most urgent heads has the turn, and may rightly hold up lighter ones.
    if (!this.isPaused && top.length > 0 && top.every(call => this.fits(call, undefined))) {
      this.faults.push('something waits that could start');
    }
    const stats = this.limiter.stats();
    for (const state of ['running', 'waiting', 'completed', 'failed', 'dropped']) {
      if (stats[state] !== this.in(state).length) this.faults.push(`${state} is miscounted`);
    }
    if (stats.waiting === 0 && this.time.pending > 0) this.faults.push('a timer runs with nothing waiting');
    if (this.faults.length > 0) throw new Error(this.faults.join(', '));
  }
}

describe('a Limiter under random commands', () => {
  it('exceeds no limit, lets nothing wait that could start, and accounts for every call', () => {
    const property = fc.property(settings, fc.array(command, { maxLength: 80, size: 'max' }), (options, commands) => {
      const model = new Model(options);
      for (const step of commands) {
        model.apply(step);
        model.check();
      }
    });
    expect(() => fc.assert(property, { seed: 11, numRuns: 500 })).not.toThrow();
  });
});
