import { check, checkNoPromise, type Expectation } from '../../support/checks.js';
import { Deque } from '../../support/deque.js';
import { DependencyError } from '../../support/errors/dependency-error.js';
import { NO_VALUE } from '../../task/call.js';
import type { Task } from '../../task/task.js';
import type { Job } from '../engine/job.js';
import type { Settled } from '../engine/options.js';
import type { Order, OrderHost } from '../engine/order.js';
import { DependencyGraph, type Node } from './dependency-graph.js';

/** How `dependencyMap` tells which values wait for which. */
export interface Dependencies<T> {
  /** The name by which other values depend on this one. Compared as `Map` keys are. */
  id: (value: T) => unknown;
  /** The ids that must finish before this value starts. */
  dependsOn: (value: T) => Iterable<unknown> | undefined;
}

const aList: Expectation = ['object', 'an array of ids', (value: object) => Symbol.iterator in value];

/** Makes a job ready once all that it depends on has finished. Each job's `note` is its node in the graph. */
export class AfterDependencies<T> implements Order<T> {
  readonly #graph = new DependencyGraph<Job<T>>();
  /** Jobs that can only fail, each with the dependency that did. They wait for no slot and take no permit. */
  readonly #doomed = new Deque<[Job<T>, unknown]>();
  /** The jobs that wait for no other. */
  readonly #freed = new Set<Job<T>>();
  readonly #host: OrderHost<T>;
  readonly #dependencies: Dependencies<T>;

  constructor(host: OrderHost<T>, dependencies: Dependencies<T>) {
    this.#host = host;
    this.#dependencies = dependencies;
  }

  accept(job: Job<T>): void {
    const { id, dependsOn } = this.#dependencies;
    const { name } = this.#host.plan;
    try {
      const needs = check(name, 'the result of dependsOn', dependsOn(job.value) ?? [], aList);
      const node = this.#graph.add(checkNoPromise(name, 'the result of id', id(job.value)), needs, job);
      this.#host.jobs.setNote(job, node);
      if (job.state === 'gone') this.#end(job, false);
      else if (node.unmet === 0) this.#free(node);
    } catch (error) {
      this.#host.jobs.fail(job, error);
      this.#host.finish(job, NO_VALUE);
    }
  }

  advance(hasSourceEnded: boolean): void {
    const host = this.#host;
    while (this.#doomed.size > 0) {
      const [job, cause] = this.#doomed.shift();
      if (job.state === 'queued') host.onError(job, new DependencyError('failed', [cause]));
    }
    if (!hasSourceEnded || !this.isStalled() || !host.jobs.oldest) return;
    host.drain({ error: new DependencyError('missing', this.#graph.missingIds()) });
    host.cancelAfter();
  }

  onAttempt(job: Job<T>, task: Task): void {
    Object.assign(task, { inputs: new Map(nodeOf(job).needs.map(need => [need.id, need.result])) });
  }

  onRejected(job: Job<T>): void {
    this.#end(job, false);
  }

  intercept(job: Job<T>, output: unknown): boolean {
    if (output === NO_VALUE) return false;
    const settled = this.#host.plan.settled ? (output as Settled<T, unknown>) : undefined;
    if (settled?.status !== 'rejected') this.#graph.setResult(nodeOf(job), settled ? settled.value : output);
    return false;
  }

  onGone(job: Job<T>, hasFinished: boolean): void {
    this.#freed.delete(job);
    if (job.note) this.#end(job, hasFinished);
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
    if (!failed) return this.#host.jobs.makeReady(job);
    this.#host.atomically(() => this.#doomed.push([job, failed.id]));
  }
}

function nodeOf<T>(job: Job<T>): Node<Job<T>> {
  return job.note as Node<Job<T>>;
}
