import { runIn, type Context } from './context.js';
import { fakeAsyncTest, unnoticedBy } from './fake-timers.js';

interface Zone {
  run<R>(action: () => R): R;
}

interface Host {
  Zone?: { current?: Zone; root: Zone };
  process?: { getBuiltinModule?(id: string): { AsyncResource?: new (type: string) => Context } | undefined };
}

const host = globalThis as Host;
const AsyncResource = host.process?.getBuiltinModule?.('node:async_hooks')?.AsyncResource;

/** `undefined` where there are neither zones nor async contexts. */
export function currentContext(): Context | undefined {
  const resource = AsyncResource && new AsyncResource('rxjs-sluice');
  const zone = host.Zone?.current;
  return zone ? inZone(zone, resource) : resource;
}

function inZone(zone: Zone, resource: Context | undefined): Context {
  return { runInAsyncScope: (action, _, ...args) => runIn(resource, () => zone.run(() => action(...args))) };
}

/** For a timer that must not keep an Angular app from being stable. A `fakeAsync` test's time still drives it. */
export function outsideZones<R>(action: () => R): R {
  const test = fakeAsyncTest();
  if (test) return unnoticedBy(test, action);
  return host.Zone?.current ? host.Zone.root.run(action) : action();
}
