import type { ObservableInput } from 'rxjs';
import type { Stay } from '../../support/backlog.js';
import type { Deque } from '../../support/deque.js';
import type { Place } from '../../support/ranked-queue.js';
import { NO_VALUE, Run } from '../../task/run.js';
import type { Task } from '../../task/task.js';
import type { TaskStage } from './task-stage.js';

/** `launched` has one of the operator's slots but may still wait at the limiter; `ended` has output left to emit. */
type State = 'queued' | 'launched' | 'running' | 'ended' | 'gone';

/** One input value inside a mapping operator. */
export class Job<T> extends Run {
  state: State = 'queued';
  key: unknown;
  priority = 0;
  prev: Job<T> | undefined;
  next: Job<T> | undefined;
  place: Place<Job<T>> | undefined;
  stay: Stay<Job<T>> | undefined;
  /** Output that must wait for earlier jobs. */
  held: Deque<unknown> | undefined;
  #recovery: Recovery | undefined;
  readonly #stage: TaskStage<T>;

  constructor(
    stage: TaskStage<T>,
    readonly value: T,
    public index: number,
  ) {
    super(stage.policy);
    this.#stage = stage;
  }

  override admit(): void {
    if (this.state === 'launched') this.#stage.onStart(this);
    super.admit();
  }

  override cancel(): void {
    super.cancel();
    this.#recovery?.cancel();
  }

  protected work(task: Task): ObservableInput<unknown> {
    return this.#stage.perform(this, task);
  }

  onValue(value: unknown): void {
    this.#stage.onValue(this, this.#present(value));
  }

  onDone(lastValue: unknown): void {
    this.#stage.onDone(this, this.#present(lastValue));
  }

  onError(reason: unknown): void {
    const stage = this.#stage;
    const { recover, settled } = stage.plan;
    if (this.state === 'launched') stage.stopWaiting(this);
    if (recover && !this.#recovery) {
      this.#recovery = new Recovery(stage, this, () => recover(reason, this.value));
      this.#recovery.start();
    } else if (settled) {
      stage.onDone(this, { status: 'rejected', reason, input: this.value });
    } else {
      stage.onError(this, reason);
    }
  }

  #present(value: unknown): unknown {
    return this.#stage.plan.settled && value !== NO_VALUE ? { status: 'fulfilled', value, input: this.value } : value;
  }
}

type Heir = Pick<Job<unknown>, 'onValue' | 'onDone' | 'onError'>;

/** The run of `recover` on a job's behalf: once, with no permit and no timeout. */
class Recovery extends Run {
  readonly #job: Heir;

  constructor(
    { policy }: Pick<TaskStage<unknown>, 'policy'>,
    job: Heir,
    protected readonly work: () => ObservableInput<unknown>,
  ) {
    super({ clock: policy.clock });
    this.#job = job;
  }

  protected onValue(value: unknown): void {
    this.#job.onValue(value);
  }

  protected onDone(lastValue: unknown): void {
    this.#job.onDone(lastValue);
  }

  protected onError(error: unknown): void {
    this.#job.onError(error);
  }
}
