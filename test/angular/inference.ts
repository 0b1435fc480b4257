// Compiled, never run. Each line fails to compile if a type is inferred differently.
import { signal, type Signal } from '@angular/core';
import { of } from 'rxjs';
import { Limiter, type TypeaheadState } from 'rxjs-sluice';
import {
  mutation,
  provideThrottle,
  typeaheadSignal,
  type Mutation,
  type MutationOptions,
  type MutationQueue,
} from 'rxjs-sluice/angular';

type Same<A, B> = [A, B] extends [B, A] ? true : false;
declare function is<Expected>(): <Actual>(
  value: Actual,
  ...mismatch: Same<Actual, Expected> extends true ? [] : [never]
) => void;
declare const options: MutationOptions<number>;
const save = async (n: number) => n.toFixed();

// @ts-expect-error The check itself can fail.
is<MutationQueue<number, number>>()(mutation(save));

is<MutationQueue<number, string>>()(mutation(save));
is<MutationQueue<number, string>>()(mutation(save, options));
is<MutationQueue<number, string>>()(mutation(save, new Limiter()));
is<MutationQueue<number, string>>()(mutation(save, { key: n => n.toFixed(), maxQueue: 1 }));
is<MutationQueue<number, string>>()(mutation(save, { mode: 'concurrent', ordered: true, priority: n => n }));
is<MutationQueue<number, string | null>>()(
  mutation(save, { mode: 'trailing', maxDebounce: 1, recover: () => of(null) }),
);
is<MutationQueue<number, boolean>>()(mutation((_n: number, task) => of(task.signal.aborted)));
void mutation(() => of(1)).run();
// @ts-expect-error Only the modes of latestOnly debounce.
mutation(save, { mode: 'serial', debounce: 1 });

is<Signal<TypeaheadState<number>>>()(
  typeaheadSignal(signal<string | null>(null), q => of(q.length), { refresh: signal(0) }),
);

provideThrottle(() => new Limiter(), { retry: 0 });

// `run` still fits where a callback is given an index too.
const remove = mutation((id: number) => Promise.resolve(id));
void Promise.all([1, 2].map(remove.run));
void remove.run(1, { signal: AbortSignal.abort() });

// What it returns is still a `Mutation`, for which a stand-in needs none of the newer members.
export const asReleased: Mutation<number, string> = mutation(save);
const uploads = mutation((file: File, task) => of(task.setProgress(0.5), file.size), { id: file => file.name });
is<number | void | undefined>()(uploads.state('a')?.value);
is<File[]>()(uploads.items().map(({ input }) => input));
is<MutationQueue<number, string>>()(
  mutation(save, { recover: console.error, onState: ({ input }) => input.toFixed() }),
);
