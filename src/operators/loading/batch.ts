import { check, show } from '../../support/checks.js';
import { isError, isMap } from '../../support/realms.js';

/** The answers in the order of the keys, or by key. An `Error` fails its key alone. */
export type BatchAnswers<K, V> = readonly (V | Error)[] | ReadonlyMap<K, V | Error>;

const NAME = 'batchLoader';

/** One distinct key of a batch. */
interface Lookup<K, V> {
  readonly id: unknown;
  readonly key: K;
  /** The last to ask for it, and the promise that they got. */
  party: Party<K, V>;
  promise: Promise<V>;
  answer: V | Error | undefined;
}

/** Hears of each promise that has failed, before its callers do. */
export type OnFailure = (id: unknown, promise: Promise<unknown>) => void;

/** Callers that began to wait at one time, and so give up at one time. They share a promise, which halves a key's cost. */
class Party<K, V> {
  readonly lookups: Lookup<K, V>[] = [];
  /** The party that came after it. */
  next: Party<K, V> | undefined;
  resolve!: () => void;
  reject!: (error: unknown) => void;
  #taken = 0;
  readonly #answered = new Promise<void>((resolve, reject) => {
    this.resolve = resolve;
    this.reject = reject;
  });

  /** `since` is unset until the batch is sent. */
  constructor(public since?: number) {}

  /** The promise for the lookup that is added next. */
  nextAnswer(): Promise<V> {
    return this.#answered.then(this.#take);
  }

  /** A promise calls back in the order it was asked, so one function serves every key. */
  readonly #take = (): V => unwrap(this.lookups[this.#taken++]?.answer as V | Error);
}

/** The keys of one call of `loadMany`, and the promises of their callers. */
export class Batch<K, V> {
  readonly #lookups = new Map<unknown, Lookup<K, V>>();
  #oldest = new Party<K, V>();
  #newest = this.#oldest;
  readonly #onFailure: OnFailure | undefined;

  constructor(onFailure: OnFailure | undefined) {
    this.#onFailure = onFailure;
  }

  get size(): number {
    return this.#lookups.size;
  }

  get keys(): K[] {
    return [...this.#lookups.values()].map(lookup => lookup.key);
  }

  get hasLateKeys(): boolean {
    return this.#oldest !== this.#newest;
  }

  /** Of the callers who have waited longest. */
  get waitingSince(): number {
    return this.#oldest.since ?? Infinity;
  }

  /** Keys that come from now on wait since `now`. So do those that came before the first call. */
  waitFrom(now: number): void {
    const newest = this.#newest;
    newest.since ??= now;
    if (newest.since < now) this.#newest = newest.next = new Party(now);
  }

  add(key: K, id: unknown): Promise<V> {
    const party = this.#newest;
    let lookup = this.#lookups.get(id);
    if (lookup?.party === party) return lookup.promise;
    const promise = party.nextAnswer();
    if (lookup) {
      lookup.party = party;
      lookup.promise = promise;
    } else {
      lookup = { id, key, party, promise, answer: undefined };
      this.#lookups.set(id, lookup);
    }
    party.lookups.push(lookup);
    return promise;
  }

  /** Fails the callers who have waited longest, unless they are the only ones. */
  failOldest(error: unknown): void {
    const party = this.#oldest;
    if (!party.next) return;
    this.#oldest = party.next;
    for (const { id, promise } of party.lookups.filter(lookup => lookup.party === party)) {
      this.#lookups.delete(id);
      this.#onFailure?.(id, promise);
    }
    party.reject(error);
  }

  /** Notes what `loadMany` gave. Throws if that does not answer the keys. */
  takeIn(answers: BatchAnswers<unknown, V>): void {
    if (isMap(answers)) {
      for (const lookup of this.#lookups.values()) lookup.answer = answerIn<V>(answers, lookup);
      return;
    }
    const list = check(NAME, 'the result of loadMany', answers, ['object', 'an array or a Map', Array.isArray]) as V[];
    if (list.length !== this.size) {
      throw new RangeError(
        `${NAME}: loadMany must return one answer for each of its ${this.size} keys, got ${list.length}`,
      );
    }
    let index = 0;
    for (const lookup of this.#lookups.values()) lookup.answer = list[index++];
  }

  readonly resolve = (): void => {
    this.#reportFailures(isError);
    for (let party: Party<K, V> | undefined = this.#oldest; party; party = party.next) party.resolve();
  };

  readonly reject = (error: unknown): void => {
    this.#reportFailures(() => true);
    for (let party: Party<K, V> | undefined = this.#oldest; party; party = party.next) party.reject(error);
  };

  #reportFailures(hasFailed: (answer: unknown) => boolean): void {
    if (!this.#onFailure) return;
    for (const { id, promise, answer } of this.#lookups.values()) if (hasFailed(answer)) this.#onFailure(id, promise);
  }
}

function answerIn<V>(answers: ReadonlyMap<unknown, V | Error>, { key, id }: Lookup<unknown, V>): V | Error {
  const name = answers.has(key) ? key : id;
  if (answers.has(name)) return answers.get(name) as V | Error;
  return new RangeError(`${NAME}: loadMany gave no answer for the key ${show(id)}`);
}

export function unwrap<V>(answer: V | Error): V {
  if (isError(answer)) throw answer;
  return answer;
}
