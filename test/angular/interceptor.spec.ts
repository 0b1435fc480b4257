import { configure } from './test-bed.js';
import {
  HttpClient,
  HttpContext,
  HttpErrorResponse,
  HttpEventType,
  HttpHeaders,
  HttpRequest,
  HttpResponse,
  provideHttpClient,
  withFetch,
  withInterceptors,
} from '@angular/common/http';
import { HttpTestingController } from '@angular/common/http/testing';
import { ApplicationRef, NgZone } from '@angular/core';
import { TestBed } from '@angular/core/testing';
import { concatMap, firstValueFrom, of, throwError } from 'rxjs';
import { THROTTLE_BYPASS, THROTTLE_PRIORITY, THROTTLE_WEIGHT, throttleInterceptor } from '../../src/angular/index.js';
import { concurrentMap, Limiter } from '../../src/index.js';
import { record, until, upTo } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';

describe('throttleInterceptor', () => {
  let time, limiter, http, server;

  const start = (limits, options?) => {
    time = new VirtualTime();
    limiter = new Limiter({ scheduler: time, ...limits });
    configure([throttleInterceptor(limiter, options)]);
    [http, server] = [TestBed.inject(HttpClient), TestBed.inject(HttpTestingController)];
  };
  const get = (url, token?, value?) => record(http.get(url, { context: token && new HttpContext().set(token, value) }));
  const sent = () => server.match(() => true).map(({ request }) => request.url);
  const answer = (url, status = 200, headers = {}) =>
    server.expectOne(url).flush(url, { status, statusText: '-', headers });

  it('keeps to the limiter, by priority', () => {
    start({ concurrency: 1 });
    const first = get('/first');
    get('/usual');
    get('/urgent', THROTTLE_PRIORITY, 1);
    answer('/first');
    expect([first.values, first.completed, sent()]).toEqual([['/first'], true, ['/urgent']]);
  });

  it("charges a request's weight, and lets one bypass it all", () => {
    start({ rate: { limit: 5, interval: 1000 } });
    get('/heavy', THROTTLE_WEIGHT, 5);
    get('/light');
    get('/free', THROTTLE_BYPASS, true);
    expect(sent()).toEqual(['/heavy', '/free']);
    time.flush(1000);
    expect(sent()).toEqual(['/light']);
  });

  for (const match of ['/api/', `${location.origin}/api/`, ({ url }) => /^(http:.*)?\/api\//.test(url)]) {
    it(`leaves alone what does not match ${typeof match === 'string' ? match : 'a test'}`, () => {
      start({}, { match });
      limiter.pause();
      for (const url of ['/api/a', `${location.origin}/api/b`, 'https://other.test/api/c']) get(url);
      const asset = get('/assets/en.json');
      answer('/assets/en.json', 503, { 'Retry-After': '1' });
      expect([asset.error.status, sent(), limiter.stats().waiting]).toEqual([503, ['https://other.test/api/c'], 2]);
    });
  }

  it('takes no longer host name for a match, and names a bad match', () => {
    start({}, { match: 'https://api.test' });
    limiter.pause();
    for (const url of ['https://api.test/a', 'https://api.test.example/a']) get(url);
    expect(sent()).toEqual(['https://api.test.example/a']);
    expect(() => throttleInterceptor(limiter, { match: /api/ })).toThrowError(TypeError, /match must be a URL prefix/);
  });

  it('pauses the origin on a 429, and sends even a POST again', () => {
    start({});
    const log = record(http.post('/a', 'body'));
    answer('/a', 429, { 'Retry-After': '2' });
    get('/b');
    get('https://other.test/');
    time.flush(1999);
    expect(sent()).toEqual(['https://other.test/']);
    time.flush(1);
    answer('/a');
    expect([log.values, sent()]).toEqual([['/a'], ['/b']]);
  });

  it('pauses on a success that says nothing remains', () => {
    start({});
    get('/a');
    answer('/a', 200, { RateLimit: '"api";r=0;t=3' });
    expect(limiter.stats(location.origin).nextStartIn).toBe(3000);
  });

  it('retries network errors and 5xx only for idempotent methods, and ends with the last error', () => {
    start({ concurrency: 1 }, { retry: 2 });
    const [post, read] = [record(http.post('/write', '')), get('/read')];
    server.expectOne('/write').error(new ProgressEvent('error'));
    server.expectOne('/read').error(new ProgressEvent('error'));
    for (const status of [500, 502]) {
      time.flush();
      answer('/read', status);
    }
    time.flush();
    expect([post.error.status, read.error.status, sent(), limiter.stats().running]).toEqual([0, 502, [], 0]);
  });

  it('returns a 403 with no rate headers as it is', () => {
    start({});
    const log = get('/a');
    answer('/a', 403);
    expect([log.error.status, time.pending]).toEqual([403, 0]);
  });

  it('passes progress events through', () => {
    start({});
    const log = record(http.get('/a', { observe: 'events', reportProgress: true }));
    const request = server.expectOne('/a');
    request.event({ type: HttpEventType.DownloadProgress, loaded: 1 });
    request.flush('');
    const { Sent, DownloadProgress, Response } = HttpEventType;
    expect(log.values.map(event => event.type)).toEqual([Sent, DownloadProgress, Response]);
  });

  it('cancels a request and frees its slot on unsubscribe, and never sends one that left while waiting', async () => {
    start({ concurrency: 1 });
    const [running, waiting] = [get('/running'), get('/waiting'), get('/last')];
    const request = server.expectOne('/running');
    waiting.unsubscribe();
    running.unsubscribe();
    await Promise.resolve();
    expect([request.cancelled, sent()]).toEqual([true, ['/last']]);
  });

  it('counts a request read by firstValueFrom as completed', async () => {
    start({});
    const body = firstValueFrom(http.get('/a'));
    answer('/a');
    expect([await body, limiter.stats().completed]).toEqual(['/a', 1]);
  });

  for (const [how, event] of [
    ['says so', { url: `${location.origin}/orders`, redirected: true }],
    ['shows only another URL', { url: `${location.origin}/orders?done` }],
    ['comes from another origin', { url: 'https://cdn.test/receipt' }],
  ]) {
    it(`never repeats a redirected POST whose refusal ${how}, and pauses whoever refused`, () => {
      const refusal = new HttpErrorResponse({
        status: 429,
        headers: new HttpHeaders({ 'Retry-After': '2' }),
        ...event,
      });
      const next = jasmine.createSpy().and.returnValue(throwError(() => refusal));
      start({});
      const log = record(throttleInterceptor(limiter)(new HttpRequest('POST', '/orders', {}), next));
      const paused = [location.origin, 'https://cdn.test'].filter(key => limiter.stats(key).nextStartIn > 0);
      time.flush();
      expect([log.error, next.calls.count(), paused]).toEqual([refusal, 1, [new URL(event.url).origin]]);
    });
  }

  it('sends a body as it was at the call', () => {
    start({ concurrency: 1 });
    get('/first');
    const [order, form, unchanged] = [{ id: 1 }, new FormData(), { at: new Date(0) }];
    for (const body of [order, form, unchanged]) record(http.post('/a', body));
    order.id = 2;
    form.set('late', 'yes');
    answer('/first');
    const bodies = upTo(3).map(() => {
      const pending = server.expectOne('/a');
      pending.flush('');
      return pending.request.body;
    });
    expect([bodies[0], [...bodies[1]], bodies[2] === unchanged]).toEqual([{ id: 1 }, [], true]);
  });

  it("keeps a refused request's place, and gives a refusal that is too long only to those it covers", () => {
    start({ concurrency: 1 });
    const logs = [get('/a'), get('/a'), get('/a')];
    get('/b');
    answer('/a', 429, { 'Retry-After': '1' });
    time.flush();
    answer('/a', 429, { 'Retry-After': '86400' });
    const seen = logs.map(({ error }) => [error.status, error.error, error.headers.get('Retry-After')]);
    expect([seen, sent(), time.pending]).toEqual([Array(3).fill([429, '/a', '86400']), ['/b'], 0]);
  });

  it("sends another login within 2 s of a spent quota, since it may be another account's", () => {
    start({});
    record(http.post('/api/login', { user: 'a' }));
    answer('/api/login', 401, { RateLimit: '"login";r=0;t=300' });
    record(http.post('/api/login', { user: 'b' }));
    time.flush(2000);
    expect(sent()).toEqual(['/api/login']);
  });

  it("lets other routes go on when one route's quota is spent, and warns once when that has held a request for 10 s", () => {
    const warning = spyOn(console, 'warn');
    for (const options of [{ maxRetryAfter: 600_000 }, {}]) {
      TestBed.resetTestingModule();
      start({}, options);
      get('/api/report');
      answer('/api/report', 200, { RateLimit: '"reports";r=0;t=300' });
      get('/api/report');
      get('/assets/en.json');
      time.flush(9999);
      expect([sent(), warning.calls.count()]).toEqual([['/assets/en.json'], 0]);
      time.flush(60_000);
    }
    expect(warning).toHaveBeenCalledOnceWith(jasmine.stringContaining('Set maxRetryAfter'));
  });

  it('gives no copy of a refusal to whoever has logged in since', () => {
    start({});
    get('/report');
    answer('/report', 429, { 'Retry-After': '86400' });
    record(http.post('/login', {}));
    answer('/login');
    expect([get('/report').error, sent()]).toEqual([undefined, ['/report']]);
  });

  for (const [how, context] of [
    ['a later one', undefined],
    ['one that bypasses the limiter', new HttpContext().set(THROTTLE_BYPASS, true)],
  ]) {
    it(`does not repeat a write after ${how} has gone to its URL`, () => {
      start({});
      const old = record(http.put('/note', 'old'));
      answer('/note', 502);
      record(http.put('/note', 'new', { context }));
      answer('/note');
      time.flush();
      expect([old.error.status, sent()]).toEqual([502, []]);
    });
  }

  it('does not repeat a read once part of its text was delivered', () => {
    start({});
    const log = record(http.get('/a', { observe: 'events', reportProgress: true, responseType: 'text' }));
    const request = server.expectOne('/a');
    request.event({ type: HttpEventType.DownloadProgress, loaded: 3, partialText: 'Hel' });
    request.error(new ProgressEvent('error'));
    time.flush();
    expect([log.error.status, sent()]).toEqual([0, []]);
  });

  it('sends a waiting keepalive request as the page goes', () => {
    start({ rate: { limit: 1, interval: 60_000 } });
    for (const url of ['/first', '/usual']) get(url);
    record(http.post('/beacon', '', { keepalive: true }));
    expect(sent()).toEqual(['/first']);
    window.dispatchEvent(new Event('pagehide'));
    expect(sent()).toEqual(['/beacon']);
  });

  it('learns the limit', () => {
    start({}, { learn: true });
    for (const url of ['/a', '/b', '/c', '/d']) get(url);
    expect(limiter.stats().running).toBe(1);
    answer('/a', 200, { 'X-RateLimit-Remaining': '2', 'X-RateLimit-Reset': '60' });
    expect(sent()).toEqual(['/b', '/c']);
  });

  it("takes call, under a request's own priority, and repeats a read that times out", () => {
    start({ concurrency: 1 }, { call: url => ({ timeout: 100, priority: Number(url.pathname === '/high') }) });
    for (const url of ['/first', '/low', '/high']) get(url);
    get('/highest', THROTTLE_PRIORITY, 2);
    time.flush(300);
    expect(sent()).toEqual(['/first', '/highest', '/high', jasmine.any(String)]);
    time.flush();
    expect(sent().length).toBe(12);
  });

  it('lets shouldRetry decide on errors and on successes', async () => {
    start({}, { shouldRetry: async outcome => outcome.status === 529 || outcome.body === 'throttled' });
    const log = record(http.post('/a', ''));
    answer('/a', 529);
    await time.advance();
    server.expectOne('/a').flush('throttled');
    await time.advance();
    answer('/a');
    await time.advance();
    expect([log.values, log.completed]).toEqual([['/a'], true]);
  });

  it("does not repeat a request that Angular's own timeout ended", async () => {
    const fetch = spyOn(globalThis, 'fetch').and.callFake(
      (_url, { signal }) => new Promise((_, reject) => signal.addEventListener('abort', () => reject(signal.reason))),
    );
    time = new VirtualTime();
    const throttle = throttleInterceptor(new Limiter({ scheduler: time }));
    TestBed.configureTestingModule({ providers: [provideHttpClient(withFetch(), withInterceptors([throttle]))] });
    const log = record(TestBed.inject(HttpClient).get('/a', { timeout: 5 }));
    await until(() => log.error);
    expect([log.error.error.name, fetch.calls.count(), time.pending]).toEqual(['TimeoutError', 1, 0]);
  });

  it("counts Angular's own timeout from the first attempt, over all of them", () => {
    start({});
    limiter.pauseFor(1000);
    const log = record(http.get('/a', { timeout: 300 }), time);
    time.flush(1000);
    answer('/a', 429, { 'Retry-After': '2' });
    time.flush();
    expect([log.error.status, log.error.error.name, log.endedAt, sent()]).toEqual([0, 'TimeoutError', 1300, []]);
  });

  it('warns when its limiter is also around the call, and not when one answer leads to the next request', () => {
    const warning = spyOn(console, 'warn');
    start({});
    const cached = () => throttleInterceptor(limiter)(new HttpRequest('GET', '/a'), () => of(new HttpResponse()));
    const log = record(cached().pipe(concatMap(cached)));
    expect([log.completed, warning.calls.count()]).toEqual([true, 0]);
    record(of('/a').pipe(concurrentMap(url => http.get(url), { limiter })));
    expect(warning).toHaveBeenCalledOnceWith(jasmine.stringMatching(/throttleInterceptor .* charged twice/));
  });

  it('lets the app become stable once idle, however long the rate history lasts', async () => {
    start({
      scheduler: undefined,
      rate: [
        { limit: 1, interval: 20 },
        { limit: 9, interval: 3_600_000 },
      ],
    });
    const isStable = record(TestBed.inject(ApplicationRef).isStable).values;
    const logs = TestBed.inject(NgZone).run(() => [get('/a'), get('/b')]);
    // Test requests do not count as pending, so only a zone notices the wait, by its timer.
    expect(isStable.at(-1)).toBe(typeof Zone === 'undefined');
    await until(() => (server.match(() => true).forEach(request => request.flush('')), logs[1].completed));
    await TestBed.inject(ApplicationRef).whenStable();
  });
});
