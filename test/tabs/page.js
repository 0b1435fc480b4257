// What a page or worker of site.js runs. It is reached as `app`.
import { Limiter } from 'rxjs-sluice';
import { TabStore } from 'rxjs-sluice/tabs';

export let limiter;
export const troubles = [];

export function configure(options, name = 'api') {
  limiter = new Limiter({ ...options, store: new TabStore({ name }) });
  limiter.events$.subscribe(({ type, error }) => (error || type === 'recovery') && troubles.push(type));
}

/** Makes `count` calls at once. Each sends the rest of the fields to the server. */
export async function call({ count = 1, ...query }) {
  const send = () => fetch(`/work?${new URLSearchParams(query)}`, { method: 'POST' }).then(response => response.text());
  await Promise.all(Array.from({ length: count }, () => limiter.run(send)));
}

export async function keepCalling() {
  for (;;) await limiter.run(() => new Promise(done => setTimeout(done))).catch(() => undefined);
}

/** The task of `hold`: its `signal`, and `end`. */
export let held;

/** Resolves once a task runs that needs no network, and so outlives a visit to another page. */
export function hold() {
  return new Promise(started => {
    const work = ({ signal }) =>
      new Promise(end => {
        held = { signal, end };
        signal.addEventListener('abort', end);
        started();
      });
    limiter.run(work).catch(() => undefined);
  });
}

/** Opens a dialog in this turn, once the limiter has sent what it has to write, and tells the server first. */
export async function ask() {
  for (let turns = 0; turns < 100; turns++) await undefined;
  const request = new XMLHttpRequest();
  request.open('POST', '/work?by=asking&duration=0', false);
  request.send();
  confirm('Are you sure?');
}

/**
 * Stops this thread dead at the end of the turn in which it takes its `step`th step with a lock or the database, until
 * the server lets it go. A browser freezes a tab between two turns as well, but cannot be told between which.
 */
export function stallAt(step) {
  const stall = async () => {
    for (let turns = 0; turns < 100; turns++) await undefined;
    const request = new XMLHttpRequest();
    request.open('POST', '/work?by=stalled', false);
    request.send();
  };
  for (const [{ prototype }, method] of [
    [LockManager, 'request'],
    [IDBFactory, 'open'],
    [IDBDatabase, 'transaction'],
  ]) {
    const original = prototype[method];
    prototype[method] = function (...args) {
      if (--step === 0) void stall();
      return original.apply(this, args);
    };
  }
}
