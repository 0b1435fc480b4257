import fc from 'fast-check';
import { Subject } from 'rxjs';
import { Limiter, pull, Valve } from '../../src/index.js';
import { busiestWindow, record, upTo } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';
import { plans } from './plans.js';
import { Probe } from './probe.js';

/** One run of a plan, unsubscribed inside its callback number `stopAt`. */
class Trial {
  time = new VirtualTime();
  callbacks = 0;
  working = new Set();
  permitTimes = [];
  faults = new Set();
  #ownTimers = 0;
  #nextId = 0;
  #subject = new Subject();

  constructor(plan, stopAt) {
    this.plan = plan;
    this.stopAt = stopAt;
    this.valve = new Valve({ highWaterMark: plan.highWaterMark });
    this.limiter = new Limiter({ ...plan.limiter, scheduler: this.time });
  }

  require(condition, fault) {
    if (!condition) this.faults.add(fault);
  }

  later(delay, action) {
    this.#ownTimers++;
    this.time.schedule(() => (this.#ownTimers--, action()), delay);
  }

  onCallback(mayPush = true) {
    const number = this.callbacks++;
    if (number === this.stopAt) this.log.unsubscribe();
    if (mayPush && this.plan.pushesAt.includes(number)) this.#subject.next(this.#nextId++);
  }

  onPermit(work) {
    const holders = [...this.working].filter(({ lapsesAt = Infinity }) => lapsesAt > this.time.elapsed);
    this.require(holders.length < (this.plan.limiter.concurrency ?? Infinity), "the limiter's concurrency is exceeded");
    this.working.add(work);
    this.permitTimes.push(this.time.elapsed);
  }

  async run() {
    const { plan, time, limiter } = this;
    const probes = plan.stages.map(stage => new Probe(stage, this));
    const log = (this.log = record(this.#subject.pipe(...probes.map(probe => probe.operator))));
    this.#feed();
    do {
      for (let tick = 0; tick < 8; tick++) await undefined;
      const isOver = log.completed || log.error || this.callbacks > this.stopAt;
      // The timeout of a cancelled promise stays for as long as that promise holds a permit.
      if (isOver) this.require(time.pending <= this.#ownTimers + limiter.stats().running, 'a timer remains');
    } while (time.fireNext());

    const { running, waiting } = limiter.stats();
    const { rate } = plan.limiter;
    this.require(log.completed || log.error || this.callbacks > this.stopAt, 'the stream is stuck');
    this.require(running + waiting === 0, 'a permit remains');
    this.require(this.valve.backlog === 0, 'the valve has a backlog');
    this.require(!this.#subject.observed, 'the source is still subscribed');
    this.require(
      !rate || busiestWindow(this.permitTimes, rate.interval) <= rate.limit,
      "the limiter's rate is exceeded",
    );
    for (const probe of probes) probe.check();
    if (this.faults.size > 0) throw new Error(`${[...this.faults].join(', ')}, when stopped at ${this.stopAt}`);
  }

  #feed() {
    const { gaps, source } = this.plan;
    const push = () => this.#subject.next(this.#nextId++);
    const end = () => (source === 'errors' ? this.#subject.error(new Error('source')) : this.#subject.complete());
    if (source === 'pulled') return void pull(upTo(gaps.length), this.valve).subscribe({ next: push, complete: end });
    let at = 0;
    for (const gap of gaps) this.later((at += gap), push);
    this.later(at + gaps[0], end);
  }
}

/** Runs each random pipeline to its end, then once more for every callback in which it could be unsubscribed. */
export async function tryPipelines(seed, pipelines) {
  let cases = 0;
  const property = fc.asyncProperty(plans, async plan => {
    const whole = new Trial(plan, Infinity);
    await whole.run();
    for (let stopAt = 0; stopAt < whole.callbacks; stopAt++) await new Trial(plan, stopAt).run();
    cases += 1 + whole.callbacks;
  });
  await fc.assert(property, { seed, numRuns: pipelines, includeErrorInReport: true });
  return cases;
}
