import { check, type Expectation } from '../../support/checks.js';
import { Deque } from '../../support/deque.js';
import { DependencyError } from '../../support/errors/dependency-error.js';
import { NO_VALUE } from '../../task/runner.js';
import type { Job } from '../engine/job.js';
import type { Settled } from '../engine/options.js';
import type { Engine, Order } from '../engine/order.js';
import type { Plan } from '../engine/plan.js';
import { DependencyGraph, type Node } from './dependency-graph.js';

export interface Links<T> {
  /** The name by which other values depend on this one. Compared as `Map` keys are. */
  id: (value: T) => unknown;
  /** The ids that must finish before this value starts. */
  dependsOn: (value: T) => Iterable<unknown> | undefined;
}

/** The nodes of the jobs that have not ended, by index. */
export type Nodes<T> = Map<number, Node<Job<T>>>;

const aList: Expectation = ['object', 'an array of ids', (value: object) => Symbol.iterator in value];

/** Makes a job ready once all that it depends on has finished. */
export function afterDependencies<T>(
  { enlist, makeReady, nextReady, refuse, oldest, drop, drain, enter, leave }: Engine<T>,
  { name, key, settled }: Plan<T>,
  { id, dependsOn }: Links<T>,
  nodes: Nodes<T>,
): Order<T> {
  const graph = new DependencyGraph<Job<T>>();
  /** Jobs that can only fail, because a dependency did. They wait for no slot and take no permit. */
  const doomed = new Deque<[Job<T>, unknown]>();
  /** The jobs that wait for no other. */
  const freed = new Set<Job<T>>();

  function free({ work: job, needs }: Node<Job<T>>): void {
    if (job?.state !== 'queued') return;
    const failed = needs.find(need => need.state === 'failed');
    freed.add(job);
    if (!failed) return makeReady(job);
    enter();
    doomed.push([job, failed.id]);
    leave();
  }

  function end(job: Job<T>, hasFinished: boolean): void {
    const node = nodes.get(job.index);
    nodes.delete(job.index);
    if (node) graph.end(node, hasFinished ? 'finished' : 'failed').forEach(free);
  }

  return {
    accept(value) {
      const needs = check(name, 'the result of dependsOn', dependsOn(value) ?? [], aList);
      const node = graph.add(id(value), needs);
      node.work = enlist(value, key?.(value));
      nodes.set(node.work.index, node);
      if (node.needs.some(need => need.state === 'failed')) node.unmet = 0;
      if (node.unmet === 0) free(node);
    },
    advance(hasSourceEnded) {
      while (doomed.size > 0) {
        const [job, cause] = doomed.shift();
        if (job.state === 'queued') refuse(job, new DependencyError('failed', [cause]));
      }
      if (!hasSourceEnded || freed.size > 0 || !oldest()) return;
      drain({ error: new DependencyError('missing', graph.missingIds()) });
      for (let job; (job = oldest());) drop(job, 'cancelled');
    },
    pick: nextReady,
    holds(job, output) {
      const node = nodes.get(job.index);
      if (!node || output === NO_VALUE) return false;
      const outcome = (settled ? output : { status: 'fulfilled', value: output }) as Settled<T, unknown>;
      if (outcome.status === 'rejected') end(job, false);
      else node.result = outcome.value;
      return false;
    },
    onGone(job, state) {
      freed.delete(job);
      end(job, state === 'ended');
    },
    isStalled: () => freed.size === 0,
  };
}
