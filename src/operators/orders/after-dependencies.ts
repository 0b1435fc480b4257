import { check, type Expectation } from '../../support/checks.js';
import { Deque } from '../../support/deque.js';
import { DependencyError } from '../../support/errors/dependency-error.js';
import { NO_VALUE } from '../../task/runner.js';
import type { Job } from '../engine/job.js';
import type { Engine } from '../engine/mapping.js';
import type { Settled } from '../engine/options.js';
import type { Order } from '../engine/order.js';
import { ReadyQueue } from '../engine/ready-queue.js';
import { DependencyGraph, type Node } from './dependency-graph.js';

export interface Links<T> {
  /** The name by which other values depend on this one. Compared as `Map` keys are. */
  id: (value: T) => unknown;
  /** The ids that must finish before this value starts. */
  dependsOn: (value: T) => Iterable<unknown> | undefined;
}

const aList: Expectation = ['object', 'an array of ids', (value: object) => Symbol.iterator in value];

/** Makes a job ready once all that it depends on has finished. Each job's `lane` is its node in the graph. */
export class AfterDependencies<T> implements Order<T> {
  readonly #graph = new DependencyGraph<Job<T>>();
  /** Jobs that can only fail, each with the dependency that did. They wait for no slot and take no permit. */
  readonly #doomed = new Deque<[Job<T>, unknown]>();
  /** The jobs that wait for no other. */
  readonly #freed = new Set<Job<T>>();
  readonly #ready: ReadyQueue<T>;
  readonly #engine: Engine<T>;
  readonly #links: Links<T>;

  constructor(engine: Engine<T>, links: Links<T>) {
    this.#engine = engine;
    this.#links = links;
    this.#ready = new ReadyQueue(engine.plan);
  }

  accept(value: T): void {
    const { jobs, plan } = this.#engine;
    const { id, dependsOn } = this.#links;
    const needs = check(plan.name, 'the result of dependsOn', dependsOn(value) ?? [], aList);
    const [ownId, key] = [id(value), plan.key?.(value)];
    const node = this.#graph.add(ownId, needs);
    node.work = jobs.enlist(value, key);
    node.work.lane = node;
    if (node.unmet === 0) this.#free(node);
  }

  advance(hasSourceEnded: boolean): void {
    const engine = this.#engine;
    while (this.#doomed.size > 0) {
      const [job, cause] = this.#doomed.shift();
      if (job.state === 'queued') engine.refuse(job, new DependencyError('failed', [cause]));
    }
    if (!hasSourceEnded || !this.isStalled() || !engine.jobs.oldest) return;
    engine.drain({ error: new DependencyError('missing', this.#graph.missingIds()) });
    engine.cancelJobs();
  }

  pick(): Job<T> | undefined {
    return this.#ready.shift();
  }

  extrasFor(job: Job<T>): object {
    return { inputs: new Map(nodeOf(job).needs.map(need => [need.id, need.result])) };
  }

  holds(job: Job<T>, output: unknown): boolean {
    if (output === NO_VALUE) return false;
    const outcome = this.#engine.plan.settled ? (output as Settled<T, unknown>) : undefined;
    if (outcome?.status === 'rejected') this.#end(job, false);
    else nodeOf(job).result = outcome ? outcome.value : output;
    return false;
  }

  onGone(job: Job<T>, hasFinished: boolean): void {
    this.#freed.delete(job);
    this.#end(job, hasFinished);
  }

  isStalled(): boolean {
    return this.#freed.size === 0;
  }

  #end(job: Job<T>, hasFinished: boolean): void {
    const node = nodeOf(job);
    if (node.state !== 'pending') return;
    for (const freed of this.#graph.end(node, hasFinished ? 'finished' : 'failed')) this.#free(freed);
  }

  #free({ work: job, needs }: Node<Job<T>>): void {
    if (job?.state !== 'queued') return;
    const failed = needs.find(need => need.state === 'failed');
    this.#freed.add(job);
    if (!failed) return this.#ready.add(job);
    this.#engine.enter();
    this.#doomed.push([job, failed.id]);
    this.#engine.leave();
  }
}

function nodeOf<T>(job: Job<T>): Node<Job<T>> {
  return job.lane as Node<Job<T>>;
}
