// Measures one queue: the heap that each waiter takes, or the CPU that it takes to work through many writes.
import '@angular/compiler';
import { HttpClient } from '@angular/common/http';
import { NEVER, Subject } from 'rxjs';
import { concurrentMap, Limiter } from 'rxjs-sluice';
import { throttleInterceptor } from 'rxjs-sluice/angular';
import { throttledFetch } from 'rxjs-sluice/http';
import { serve } from './processes.js';

const COUNT = 100_000;
const limiter = new Limiter({ concurrency: 10 });
const { signal } = new AbortController();
const stuck = () => new Promise(() => undefined);
const urlOf = id => `http://127.0.0.1/api/items/${id}`;

function through(operator) {
  const source = new Subject();
  source.pipe(operator).subscribe();
  return value => source.next(value);
}

function fetching(argumentsOf, options) {
  const send = throttledFetch(limiter, { fetch: stuck, ...options });
  return id => send(...argumentsOf(urlOf(id), { headers: { authorization: 'Bearer token' } }));
}

const kinds = {
  concurrentMap: () => through(concurrentMap(stuck, 10)),
  'concurrentMap with priority': () => through(concurrentMap(stuck, { concurrency: 10, priority: id => id % 3 })),
  'limiter.run': () => () => limiter.run(stuck),
  'limiter.schedule': () => () => limiter.schedule(stuck).subscribe(),
  throttledFetch: () => fetching((url, init) => [url, init]),
  'throttledFetch, a PUT with a signal': () => fetching((url, init) => [url, { method: 'PUT', signal, ...init }]),
  'throttledFetch with learn': () => fetching((url, init) => [url, init], { learn: true }),
  'throttledFetch, a Request': () => fetching((url, init) => [new Request(url, init)]),
  HttpClient: () => {
    const throttle = throttleInterceptor(limiter);
    const http = new HttpClient({ handle: request => throttle(request, () => NEVER) });
    return id => http.get(urlOf(id)).subscribe();
  },
};

async function heapUsed() {
  // What a `WeakRef` points to is kept until the turn is over.
  await new Promise(setImmediate);
  globalThis.gc();
  const { heapUsed, arrayBuffers } = process.memoryUsage();
  return heapUsed + arrayBuffers;
}

const measures = {
  async heap(kind) {
    // Held here so that the queue is still alive when the heap is read.
    const submit = (globalThis.submit = kinds[kind]());
    const before = await heapUsed();
    for (let id = 0; id < COUNT; id++) submit(id);
    return ((await heapUsed()) - before) / COUNT;
  },
  async cpu(method, count, urls) {
    const send = throttledFetch(limiter, { fetch: async () => new Response(), orderWrites: true });
    const before = process.cpuUsage();
    await Promise.all(Array.from({ length: count }, (_, id) => send(urlOf(id % urls), { method, body: '{}' })));
    return process.cpuUsage(before).user / 1000;
  },
};

const [measure, ...args] = process.argv.slice(2);
serve(() => measures[measure](...args));
