// Times one bulk action: every item is added at once, five run at a time, and each one's status is kept.
import '@angular/compiler';
import { Injector, PendingTasks, signal } from '@angular/core';
import { AsyncQueuer } from '@tanstack/pacer/async-queuer';
import { from, lastValueFrom, mergeMap } from 'rxjs';
import { taskQueue } from 'rxjs-sluice';
import { mutation } from 'rxjs-sluice/angular';
import { promised } from './fake-io.js';
import { serve } from './processes.js';

const concurrency = 5;
const options = { mode: 'concurrent', concurrency, id: id => id };

async function fulfilledBy(queue, ids) {
  ids.forEach(queue.run);
  await queue.flush();
  return queue.counts().fulfilled;
}

/** Each resolves with the number of items that it shows as done. */
const contenders = {
  taskQueue(ids) {
    const queue = taskQueue(promised, options);
    queue.changes$.subscribe(({ counts }) => counts());
    return fulfilledBy(queue, ids);
  },

  mutation(ids) {
    // There is no app here to keep from being stable.
    const injector = Injector.create({ providers: [{ provide: PendingTasks, useValue: { add: () => () => 0 } }] });
    return fulfilledBy(mutation(promised, { ...options, injector }), ids);
  },

  async 'signal(Map)'(ids) {
    const statuses = signal(new Map(ids.map(id => [id, 'waiting'])));
    const show = (id, status) => statuses.update(all => new Map(all).set(id, status));
    const work = async id => {
      show(id, 'running');
      await promised(id);
      show(id, 'done');
    };
    await lastValueFrom(from(ids).pipe(mergeMap(work, concurrency)));
    return [...statuses().values()].filter(status => status === 'done').length;
  },

  'TanStack Pacer': ids =>
    new Promise(resolve => {
      const onSuccess = (_result, _id, { store }) => store.state.successCount === ids.length && resolve(ids.length);
      const queuer = new AsyncQueuer(promised, { concurrency, onSuccess });
      for (const id of ids) queuer.addItem(id);
    }),
};

const [name, size] = [process.argv[2], Number(process.argv[3])];

async function millisecondsFor(count) {
  const ids = Array.from({ length: count }, (_, index) => index);
  const start = performance.now();
  const done = await contenders[name](ids);
  if (done !== count) throw new Error(`${name} shows ${done} of ${count} items as done`);
  return performance.now() - start;
}

for (let round = 0; round < 5; round++) await millisecondsFor(1000);
serve(() => millisecondsFor(size));
