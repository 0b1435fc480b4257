import { configureWith } from './test-bed.js';
import { HttpClient, HttpContext, provideHttpClient, withInterceptors } from '@angular/common/http';
import { HttpTestingController, provideHttpClientTesting } from '@angular/common/http/testing';
import { inject, InjectionToken } from '@angular/core';
import { TestBed } from '@angular/core/testing';
import { catchError, concatMap, defer, from, switchMap, takeUntil, TimeoutError } from 'rxjs';
import { provideThrottle, THROTTLE_BYPASS, throttleInterceptor } from '../../src/angular/index.js';
import { Limiter } from '../../src/index.js';
import { record, upTo } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';

const USER = new InjectionToken('user');
const bypass = () => ({ context: new HttpContext().set(THROTTLE_BYPASS, true) });
const withToken = (request, next) => next(request.clone({ setHeaders: { authorization: inject(USER).token } }));

let time, user, limiter, http, server;

function start(limits, options, way = 'provideThrottle') {
  [time, user] = [new VirtualTime(), { token: 'old' }];
  limiter = new Limiter({ scheduler: time, ...limits });
  const providers =
    way === 'provideThrottle'
      ? [provideHttpClient(), provideThrottle(() => limiter, options)]
      : [provideHttpClient(withInterceptors([throttleInterceptor(limiter, options)]))];
  configureWith(...providers, provideHttpClientTesting(), { provide: USER, useValue: user });
  [http, server] = [TestBed.inject(HttpClient), TestBed.inject(HttpTestingController)];
}

const sent = () => server.match(() => true);
const tokenOf = ({ request }) => request.headers.get('authorization');
const refuse = (pending, status) => pending.flush('', { status, statusText: '-' });

/** The usual interceptor: on a 401 it fetches a token, and sends the request again. */
const refreshing = refresh => (request, next) =>
  request.url === '/refresh'
    ? next(request)
    : next(request).pipe(catchError(() => refresh().pipe(switchMap(() => next(request)))));

for (const way of ['provideThrottle', 'throttleInterceptor']) {
  describe(`eachAttempt, in ${way},`, () => {
    it('runs after the wait and again for a retry, and may inject', () => {
      start({}, { eachAttempt: [withToken] }, way);
      limiter.pauseFor(1000);
      const log = record(http.get('/a'));
      user.token = 'second';
      time.flush();
      const first = server.expectOne('/a');
      refuse(first, 500);
      user.token = 'third';
      time.flush();
      const second = server.expectOne('/a');
      second.flush('done');
      expect([tokenOf(first), tokenOf(second), log.values]).toEqual(['second', 'third', ['done']]);
    });

    it('runs its list in order, each in an injection context however late it is reached', async () => {
      const late = (request, next) => from(time.sleep(10)).pipe(switchMap(() => next(request)));
      const signed = (request, next) => next(request.clone({ setHeaders: { signed: tokenOf({ request }) } }));
      start({}, { eachAttempt: [late, withToken, signed] }, way);
      record(http.get('/a'));
      await time.advance();
      expect(server.expectOne('/a').request.headers.get('signed')).toBe('old');
    });

    it('runs for a request that bypasses the limiter or leaves with the page, and not for one that does not match', () => {
      start({}, { match: '/api/', eachAttempt: [withToken] }, way);
      limiter.pause();
      record(http.get('/api/poll', bypass()));
      record(http.get('/assets/en.json'));
      record(http.post('/api/beacon', '', { keepalive: true }));
      window.dispatchEvent(new Event('pagehide'));
      expect(sent().map(tokenOf)).toEqual(['old', null, 'old']);
    });
  });
}

describe('eachAttempt', () => {
  it('leaves a 401 only to the requests that were sent before the new token came', () => {
    const refresh = () => http.post('/refresh', '', bypass()).pipe(concatMap(token => [(user.token = token)]));
    start({ rate: { limit: 20, interval: 1000 } }, { eachAttempt: [refreshing(refresh), withToken] });
    const logs = upTo(100).map(id => record(http.get(`/rows/${id}`)));
    const refusedAt = [];
    for (; time.elapsed <= 4200; time.flush(100)) {
      for (const pending of sent()) {
        if (pending.request.url === '/refresh') pending.flush('new');
        else if (time.elapsed < 500 || tokenOf(pending) === 'new') pending.flush('');
        else refusedAt.push((refuse(pending, 401), time.elapsed));
      }
    }
    expect([refusedAt, logs.every(({ completed }) => completed)]).toEqual([Array(20).fill(1000), true]);
  });

  it('lets a timeout count only the sending', () => {
    const timeout = (request, next) => next(request).pipe(takeUntil(time.after(500, new TimeoutError())));
    start({}, { eachAttempt: [timeout] });
    limiter.pauseFor(1000);
    const log = record(http.get('/a'), time);
    time.flush();
    expect([log.error, log.endedAt, sent().map(({ cancelled }) => cancelled)]).toEqual([
      jasmine.any(TimeoutError),
      1500,
      [true],
    ]);
  });

  it('sees the body as it was at the call', () => {
    const seen = [];
    start({}, { eachAttempt: [(request, next) => (seen.push(request.body), next(request))] });
    limiter.pauseFor(1000);
    const row = { id: 1 };
    record(http.post('/a', row));
    row.id = 2;
    time.flush();
    expect(seen).toEqual([{ id: 1 }]);
  });

  it('may change the URL, which is not taken for a redirect', () => {
    start({}, { eachAttempt: [(request, next) => next(request.clone({ url: 'https://api.test/v2/orders?key=1' }))] });
    record(http.post('https://api.test/orders', ''));
    refuse(sent()[0], 429);
    time.flush();
    expect(sent().length).toBe(1);
  });

  it('fails the request with what it throws, unsent, and frees the slot', () => {
    const fault = new Error('no token');
    const failing = () => {
      throw fault;
    };
    start({ concurrency: 1 }, { eachAttempt: [failing] });
    const logs = [record(http.get('/a')), record(http.get('/b'))];
    time.flush();
    expect([logs.map(({ error }) => error), sent(), limiter.stats().failed]).toEqual([[fault, fault], [], 2]);
  });

  it('is checked at the call', () => {
    const make = eachAttempt => () => throttleInterceptor(new Limiter(), { eachAttempt });
    expect(make(withToken)).toThrowError(TypeError, /eachAttempt must be an array of interceptor functions, got a f/);
    expect(make([withToken, {}])).toThrowError(TypeError, /eachAttempt\[1\] must be a function, got an object/);
  });

  const oneUntilFinished = { rate: { limit: 1, interval: 100, countFrom: 'finish' } };

  it('warns at once of a refresh that waits for its own request, and of no other request', () => {
    const warning = spyOn(console, 'warn');
    let options = bypass();
    start(oneUntilFinished, { eachAttempt: [refreshing(() => http.post('/refresh', '', options))] });
    // Neither a caller nor a listener is part of the attempt that it hears of.
    const listener = limiter.calls$.subscribe(() => (listener.unsubscribe(), record(http.get('/metrics'))));
    record(http.get('/a').pipe(concatMap(() => http.get('/b'))));
    refuse(server.expectOne('/a'), 401);
    for (const url of ['/refresh', '/a', '/b', '/metrics']) {
      server.expectOne(url).flush('');
      time.flush(100);
    }
    expect([warning.calls.count(), time.pending]).toEqual([0, 0]);

    options = {};
    record(http.get('/a'));
    refuse(server.expectOne('/a'), 401);
    expect(warning).toHaveBeenCalledOnceWith(
      jasmine.stringMatching(/inside a task of the same limiter.*THROTTLE_BYPASS/),
    );
  });

  it('warns after 10 s of such a refresh that follows an await, and not of a slow server', async () => {
    const warning = spyOn(console, 'warn');
    const refresh = () => defer(async () => undefined).pipe(switchMap(() => http.post('/refresh', '')));
    start(oneUntilFinished, { eachAttempt: [refreshing(refresh)] });
    for (const url of ['/a', '/b']) record(http.get(url));
    await time.advance(60_000);
    refuse(server.expectOne('/a'), 401);
    await time.advance(9999);
    expect(warning).not.toHaveBeenCalled();
    await time.advance(1);
    expect(warning).toHaveBeenCalledOnceWith(jasmine.stringMatching(/held a slot for 10 s.*THROTTLE_BYPASS/));
  });
});
