import { configureWith } from './test-bed.js';
import {
  HttpClient,
  HttpContext,
  HttpErrorResponse,
  httpResource,
  provideHttpClient,
  withFetch,
  withInterceptors,
} from '@angular/common/http';
import { HttpTestingController, provideHttpClientTesting } from '@angular/common/http/testing';
import { signal } from '@angular/core';
import { TestBed } from '@angular/core/testing';
import { takeUntil, TimeoutError } from 'rxjs';
import { injectLimiter, provideThrottle, THROTTLE_BYPASS, throttleInterceptor } from '../../src/angular/index.js';
import { Limiter, TaskTimeoutError } from '../../src/index.js';
import { record, sleep, until } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';

describe('throttling, beside what an app already has:', () => {
  const setUp = (interceptors, ...providers) =>
    configureWith(provideHttpClient(withInterceptors(interceptors)), provideHttpClientTesting(), ...providers);
  const get = (url, options?) => record(TestBed.inject(HttpClient).get(url, options));
  const sent = () => TestBed.inject(HttpTestingController).match(() => true);
  const urlsOf = requests => requests.map(({ request }) => request.url);
  let time, perSecond;
  beforeEach(() => {
    time = new VirtualTime();
    perSecond = { rate: { limit: 1, interval: 1000 }, scheduler: time };
  });

  it('an httpResource is loading while it waits, and never sends a URL that it has left', async () => {
    setUp([], provideThrottle(perSecond));
    get('/api/first');
    sent()[0].flush('');
    const id = signal(1);
    const user = TestBed.runInInjectionContext(() => httpResource(() => `/api/users/${id()}`));
    TestBed.tick();
    expect([user.isLoading(), sent()]).toEqual([true, []]);

    id.set(2);
    TestBed.tick();
    await time.advance(1000);
    const requests = sent();
    expect(urlsOf(requests)).toEqual(['/api/users/2']);
    requests[0].flush({ name: 'Ann' });
    await sleep(0);
    expect(user.value()).toEqual({ name: 'Ann' });
  });

  it('a long poll holds a slot, unless it bypasses the limiter', () => {
    setUp([], provideThrottle({ concurrency: 1 }));
    get('/api/events', { context: new HttpContext().set(THROTTLE_BYPASS, true) });
    get('/api/events');
    const waiting = get('/api/users');
    expect(urlsOf(sent())).toEqual(['/api/events', '/api/events']);
    waiting.unsubscribe();
  });

  it('a timeout interceptor counts the wait, and what it ends there is never sent', async () => {
    setUp(
      [(request, next) => next(request).pipe(takeUntil(time.after(500, new TimeoutError())))],
      provideThrottle(perSecond),
    );
    get('/api/first');
    sent()[0].flush('');
    const second = get('/api/second');
    await time.advance(2000);
    expect([second.error, sent()]).toEqual([jasmine.any(TimeoutError), []]);
  });

  it('call.timeout counts from the sending', async () => {
    setUp([], provideThrottle(perSecond, { call: { timeout: 500 }, retry: 0 }));
    get('/api/first');
    sent()[0].flush('');
    const second = get('/api/second');
    await time.advance(1499);
    expect([second.error, urlsOf(sent())]).toEqual([undefined, ['/api/second']]);
    await time.advance(1);
    expect(second.error).toEqual(jasmine.any(TaskTimeoutError));
  });

  it("Angular's own timeout leaves out the wait, and fails as it does without us", async () => {
    spyOn(globalThis, 'fetch').and.callFake(async (url, { signal }) =>
      url === '/api/hangs'
        ? new Promise((_, reject) => signal.addEventListener('abort', () => reject(signal.reason)))
        : new Response('1'),
    );
    configureWith(provideHttpClient(withFetch()), provideThrottle({ scheduler: time }));
    const limiter = TestBed.runInInjectionContext(injectLimiter);
    limiter.pause();
    const [healthy, hung] = [get('/api/healthy', { timeout: 30_000 }), get('/api/hangs', { timeout: 5 })];
    await time.advance(60_000);
    await sleep(20);
    expect([healthy.error, hung.error]).toEqual([undefined, undefined]);
    limiter.resume();
    await until(() => hung.error && healthy.completed);
    expect([healthy.values, hung.error, hung.error.error.name]).toEqual([
      [1],
      jasmine.any(HttpErrorResponse),
      'TimeoutError',
    ]);
  });

  it('identical GETs share a request through a second limiter', () => {
    setUp([], provideThrottle({ concurrency: 1 }));
    const [sharing, http] = [new Limiter(), TestBed.inject(HttpClient)];
    const logs = ['/api/a', '/api/a'].map(url => record(sharing.schedule(() => http.get(url), { dedupe: url })));
    sent()[0].flush('shared');
    expect([logs.map(({ values }) => values), sent()]).toEqual([[['shared'], ['shared']], []]);
  });

  it('two APIs have an interceptor each, and neither waits for the other', async () => {
    const prefixes = ['/api/', 'https://maps.example/'];
    setUp(prefixes.map(match => throttleInterceptor(new Limiter(perSecond), { match, maxRetryAfter: 3000 })));
    for (const prefix of [...prefixes, '/assets/']) for (const name of 'ab') get(prefix + name);
    expect(urlsOf(sent())).toEqual(['/api/a', 'https://maps.example/a', '/assets/a', '/assets/b']);
    await time.advance(1000);
    expect(urlsOf(sent())).toEqual(['/api/b', 'https://maps.example/b']);
  });
});
