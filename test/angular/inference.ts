// Compiled, never run. Each line fails to compile if a type is inferred differently.
import { signal, type Signal } from '@angular/core';
import { of } from 'rxjs';
import { Limiter, type TypeaheadState } from 'rxjs-sluice';
import { mutation, provideThrottle, typeaheadSignal, type Mutation, type MutationOptions } from 'rxjs-sluice/angular';

type Same<A, B> = [A, B] extends [B, A] ? true : false;
declare function is<Expected>(): <Actual>(
  value: Actual,
  ...mismatch: Same<Actual, Expected> extends true ? [] : [never]
) => void;
declare const options: MutationOptions<number>;
const save = async (n: number) => n.toFixed();

// @ts-expect-error The check itself can fail.
is<Mutation<number, number>>()(mutation(save));

is<Mutation<number, string>>()(mutation(save));
is<Mutation<number, string>>()(mutation(save, options));
is<Mutation<number, string>>()(mutation(save, new Limiter()));
is<Mutation<number, string>>()(mutation(save, { key: n => n.toFixed(), maxQueue: 1 }));
is<Mutation<number, string>>()(mutation(save, { mode: 'concurrent', ordered: true, priority: n => n }));
is<Mutation<number, string | null>>()(mutation(save, { mode: 'trailing', maxDebounce: 1, recover: () => of(null) }));
is<Mutation<number, boolean>>()(mutation((_n: number, task) => of(task.signal.aborted)));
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
