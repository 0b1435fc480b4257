import type { ObservableInput, Subscriber } from 'rxjs';
import { check, type Expectation } from '../../support/checks.js';
import { Deque } from '../../support/deque.js';
import { DependencyError } from '../../support/errors/dependency-error.js';
import type { Task } from '../../task/task.js';
import { DependencyGraph, type Node } from './dependency-graph.js';
import type { Job } from './job.js';
import type { DropReason, Settled } from './options.js';
import type { Plan } from './plan.js';
import { TaskStage } from './task-stage.js';

export interface Links<T> {
  /** The name by which other values depend on this one. Compared as `Map` keys are. */
  id: (value: T) => unknown;
  /** The ids that must finish before this value starts. */
  dependsOn: (value: T) => Iterable<unknown> | undefined;
}

const aList: Expectation = ['object', 'an array of ids', (value: object) => Symbol.iterator in value];

/** Makes a job ready once all that it depends on has finished. */
export class DependencyStage<T> extends TaskStage<T> {
  readonly #graph = new DependencyGraph<Job<T>>();
  readonly #nodes = new Map<Job<T>, Node<Job<T>>>();
  /** Jobs that can only fail, because a dependency did. They take no slot and no permit. */
  readonly #doomed = new Deque<[Job<T>, DependencyError]>();
  readonly #links: Links<T>;

  constructor(subscriber: Subscriber<unknown>, plan: Plan<T>, links: Links<T>) {
    super(subscriber, plan);
    this.#links = links;
  }

  protected accept(value: T): void {
    const { id, dependsOn } = this.#links;
    const needs = check(this.plan.name, 'the result of dependsOn', dependsOn(value) ?? [], aList);
    const node = this.#graph.add(id(value), needs);
    node.work = this.enlist(value, this.plan.key?.(value));
    this.#nodes.set(node.work, node);
    if (node.needs.some(need => need.state === 'failed')) node.unmet = 0;
    if (node.unmet === 0) this.#free(node);
  }

  override perform(job: Job<T>, task: Task): ObservableInput<unknown> {
    const inputs = new Map(this.#nodes.get(job)?.needs.map(need => [need.id, need.result]));
    return super.perform(job, Object.assign(task, { inputs }));
  }

  override onValue(job: Job<T>, output: unknown): void {
    const node = this.#nodes.get(job);
    const outcome = this.plan.settled ? (output as Settled<T, unknown>) : undefined;
    if (outcome?.status === 'rejected') this.#end(job, 'failed');
    else if (node) node.result = outcome ? outcome.value : output;
    this.emit(output);
  }

  override onDone(job: Job<T>, lastValue: unknown): void {
    this.enter();
    super.onDone(job, lastValue);
    this.#end(job, 'finished');
    this.leave();
  }

  protected override drop(job: Job<T>, reason: DropReason): void {
    this.#end(job, 'failed');
    super.drop(job, reason);
  }

  protected override advance(): void {
    while (this.#doomed.size > 0) {
      const [job, error] = this.#doomed.shift();
      if (job.state !== 'queued') continue;
      this.takeSlot(job);
      job.refuse(error);
    }
    super.advance();
    if (this.sourceEnded && !this.isEmpty() && !this.canProgress()) {
      this.giveUp(new DependencyError('missing', this.#graph.missingIds()));
    }
  }

  protected override canProgress(): boolean {
    return this.slotsTaken > 0 || !!this.ready.first || this.#doomed.size > 0;
  }

  #end(job: Job<T>, state: 'finished' | 'failed'): void {
    const node = this.#nodes.get(job);
    if (!node || this.closed) return;
    this.#nodes.delete(job);
    for (const freed of this.#graph.end(node, state)) this.#free(freed);
  }

  #free({ work, needs }: Node<Job<T>>): void {
    if (!work) return;
    const failed = needs.find(need => need.state === 'failed');
    if (failed) this.#doomed.push([work, new DependencyError('failed', [failed.id])]);
    else this.makeReady(work);
  }
}
