import { mergeAll, pipe, tap, type Observable, type OperatorFunction } from 'rxjs';
import {
  batchWindow,
  concurrentMap,
  latestOnly,
  rateLimit,
  serialQueue,
  type DropReason,
  type LatestOnlyOptions,
} from 'rxjs-sluice';
import type { City } from '../../../tour/api.js';

export type Setting =
  | { name: string; value: number; min: number; max: number; step?: number; unit?: string; choices?: undefined }
  | { name: string; value: string; choices: string[] };

export type Values = Record<string, number | string>;

export interface Probes {
  lookUp: (city: City) => Observable<City>;
  onDrop: (city: City, reason: DropReason) => void;
  onBatch: (cities: City[]) => void;
}

/** An operator, what can be set on it, and how to build and to write it with those settings. */
export interface Recipe {
  name: string;
  summary: string;
  settings: Setting[];
  build(values: Values, probes: Probes): OperatorFunction<City, City>;
  write(values: Values): string;
  /** What the source's end does to a value that still waits, if it cuts that wait short. */
  flush?(values: Values): string | false;
}

const span = (name: string, value: number, min = 100): Setting => ({
  name,
  value,
  min,
  max: 1500,
  step: 50,
  unit: 'ms',
});
const count = (name: string, value: number, max: number): Setting => ({ name, value, min: 1, max });
const choice = (name: string, ...choices: string[]): Setting => ({ name, value: choices[0], choices });

const byCountry = (values: Values): ((city: City) => string) | undefined =>
  values.key === 'country' ? city => city.country : undefined;
const keyCode = (values: Values): string | false => values.key === 'country' && 'key: city => city.country';
const optionsCode = (...parts: (string | false)[]): string =>
  parts.some(Boolean) ? `, { ${parts.filter(Boolean).join(', ')} }` : '';

export const RECIPES: Recipe[] = [
  {
    name: 'concurrentMap',
    summary: 'Several lookups run at once, and results keep the order of the input.',
    settings: [count('concurrency', 3, 8), choice('ordered', 'true', 'false')],
    build: ({ concurrency, ordered }, { lookUp, onDrop }) =>
      concurrentMap(lookUp, { concurrency: Number(concurrency), ordered: ordered === 'true', onDrop }),
    write: ({ concurrency, ordered }) =>
      `concurrentMap(lookUp, ${ordered === 'true' ? concurrency : `{ concurrency: ${concurrency}, ordered: false }`})`,
  },
  {
    name: 'rateLimit',
    summary: 'Values are delayed, in order, so that no interval holds more than the limit.',
    settings: [count('limit', 3, 8), span('interval', 1000), choice('spacing', 'window', 'even')],
    build: ({ limit, interval, spacing }, { onDrop }) =>
      rateLimit(Number(limit), Number(interval), { burst: spacing === 'even' ? 1 : undefined, onDrop }),
    write: ({ limit, interval, spacing }) =>
      `rateLimit(${limit}, ${interval}${optionsCode(spacing === 'even' && 'burst: 1')})`,
  },
  {
    name: 'latestOnly',
    summary: 'Only the newest value matters. The mode says what happens to work that is still running.',
    settings: [choice('mode', 'cancel', 'trailing', 'leading', 'overlap'), span('debounce', 0, 0)],
    build: ({ mode, debounce }, { lookUp, onDrop }) =>
      latestOnly(lookUp, { mode: mode as LatestOnlyOptions<City>['mode'], debounce: Number(debounce), onDrop }),
    write: ({ mode, debounce }) =>
      `latestOnly(lookUp${optionsCode(mode !== 'cancel' && `mode: '${mode}'`, !!debounce && `debounce: ${debounce}`)})`,
    flush: ({ debounce }) => !!debounce && `flushed the debounce: the last value did not wait its ${debounce} ms`,
  },
  {
    name: 'serialQueue',
    summary: 'One lookup runs at a time for each key, and different keys run side by side.',
    settings: [choice('key', 'country', 'none'), count('concurrency', 4, 8)],
    build: (values, { lookUp, onDrop }) =>
      serialQueue(lookUp, { key: byCountry(values), concurrency: Number(values.concurrency), onDrop }),
    write: values => `serialQueue(lookUp${optionsCode(keyCode(values), `concurrency: ${values.concurrency}`)})`,
  },
  {
    name: 'batchWindow',
    summary: 'A batch opens with its first value, and closes after the window or when it is full.',
    settings: [span('window', 500), count('maxSize', 4, 12)],
    build: ({ window, maxSize }, { onDrop, onBatch }) =>
      pipe(batchWindow({ window: Number(window), maxSize: Number(maxSize), onDrop }), tap(onBatch), mergeAll()),
    write: ({ window, maxSize }) => `batchWindow(${window}, ${maxSize})`,
    flush: () => 'flushed the last batch: it left before it was full or its window was over',
  },
];
