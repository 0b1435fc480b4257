// What the manual's short examples take for granted. Recipes are compiled without it.
import type { HttpClient } from '@angular/common/http';
import type { Redis } from 'ioredis';
import type * as rxjs from 'rxjs';
import type * as sluice from 'rxjs-sluice';

type Frame = { charts: number[][] };
type Quote = { symbol: string; price: number };
type Step = { name: string; after: string[] };

declare global {
  const { from, map, of }: typeof rxjs;
  const { batchLoader, batchWindow, concurrentMap, dependencyMap, latestOnly, rateLimit, serialQueue }: typeof sluice;
  const { inputText, Limiter, pull, TaskTimeoutError, toAsyncIterable, typeahead, Valve }: typeof sluice;

  type Edit = { docId: string; text: string };
  const box: HTMLInputElement, http: HttpClient, limiter: sluice.Limiter, redis: Redis;
  const rows: AsyncIterable<string>, steps: Step[];
  const calls$: rxjs.Observable<Request>, edits$: rxjs.Observable<Edit>, frames$: rxjs.Observable<Frame>;
  const ids$: rxjs.Observable<number>, keys$: rxjs.Observable<string>, query$: rxjs.Observable<string>;
  const quotes$: rxjs.Observable<Quote>;
  function build(step: Step, inputs: ReadonlyMap<unknown, unknown>): Promise<string>;
  function draw(quote: Quote): void;
  function drawChart(chart: number[]): void;
  function findCities(query: string, signal: AbortSignal): Promise<string[]>;
  function parse(row: string): Edit;
  function save(edit: Edit): Promise<void>;
}
