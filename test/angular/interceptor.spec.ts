import { configure } from './test-bed.js';
import { HttpClient, HttpContext, HttpEventType } from '@angular/common/http';
import { HttpTestingController } from '@angular/common/http/testing';
import { ApplicationRef, NgZone } from '@angular/core';
import { TestBed } from '@angular/core/testing';
import { firstValueFrom } from 'rxjs';
import { THROTTLE_BYPASS, THROTTLE_PRIORITY, THROTTLE_WEIGHT, throttleInterceptor } from '../../src/angular/index.js';
import { Limiter } from '../../src/index.js';
import { record, until } from '../helpers/record.js';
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

  it('cancels a request and frees its slot on unsubscribe, and never sends one that left while waiting', () => {
    start({ concurrency: 1 });
    const [running, waiting] = [get('/running'), get('/waiting'), get('/last')];
    const request = server.expectOne('/running');
    waiting.unsubscribe();
    running.unsubscribe();
    expect([request.cancelled, sent()]).toEqual([true, ['/last']]);
  });

  it('counts a request read by firstValueFrom as completed', async () => {
    start({});
    const body = firstValueFrom(http.get('/a'));
    answer('/a');
    expect([await body, limiter.stats().completed]).toEqual(['/a', 1]);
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
