import { configureWith } from './test-bed.js';
import { HttpClient, HttpContext, provideHttpClient } from '@angular/common/http';
import { HttpTestingController, provideHttpClientTesting } from '@angular/common/http/testing';
import { TestBed } from '@angular/core/testing';
import { injectLimiter, mutation, provideThrottle, THROTTLE_BYPASS, THROTTLE_RETRY } from '../../src/angular/index.js';
import { record } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';

describe('under provideThrottle,', () => {
  let time, limiter, http, server;

  function start(options?) {
    time = new VirtualTime();
    configureWith(provideHttpClient(), provideHttpClientTesting(), provideThrottle({ scheduler: time }, options));
    [http, server] = [TestBed.inject(HttpClient), TestBed.inject(HttpTestingController)];
    limiter = TestBed.runInInjectionContext(injectLimiter);
  }
  const retrying = count => ({ context: new HttpContext().set(THROTTLE_RETRY, count) });

  /** Fails every request until none is left, and gives their times. */
  async function failAll(status = 500) {
    const times = [];
    do {
      await time.advance(0);
      for (const pending of server.match(() => true)) {
        times.push(time.elapsed);
        pending.flush('', { status, statusText: '-' });
      }
    } while (time.fireNext());
    return times;
  }

  for (const [count, requests] of [
    [0, 1],
    [5, 6],
    [undefined, 4],
  ]) {
    for (const status of [500, 429]) {
      it(`a THROTTLE_RETRY of ${count} makes ${requests} attempts at a ${status}`, async () => {
        start();
        const log = record(http.get('/a', retrying(count)));
        expect([(await failAll(status)).length, log.error.status]).toEqual([requests, status]);
      });
    }
  }

  const retry = { count: 1, delay: 70, when: (_error, attempt) => attempt < 3 };
  for (const options of [{ retry }, { call: { retry } }]) {
    it(`THROTTLE_RETRY keeps the delay and the when of the option ${Object.keys(options)}`, async () => {
      start(options);
      record(http.get('/a', retrying(9)));
      expect(await failAll()).toEqual([0, 70, 140]);
    });
  }

  it('a THROTTLE_RETRY of 0 leaves the retries to a mutation', async () => {
    start();
    const options = { retry: 2, scheduler: time };
    const save = TestBed.runInInjectionContext(() => mutation(row => http.put('/row', row, retrying(0)), options));
    const result = save.run('text');
    expect([(await failAll()).length, (await result).status]).toEqual([3, 'rejected']);
  });

  it('a bad THROTTLE_RETRY fails its request, by name', () => {
    start();
    const { error } = record(http.get('/a', retrying(-1)));
    expect(error.message).toMatch(/THROTTLE_RETRY must be a non-negative integer or Infinity, got -1/);
  });

  it('inspect() names a request by its method and path, and calls$ does not', () => {
    start();
    const ended = record(limiter.calls$);
    record(http.get('/api/rows', { params: { token: 'secret' } }));
    limiter.pause();
    record(http.put('/api/rows/1?token=secret', {}));
    const { running, waiting } = limiter.inspect();
    server.expectOne('/api/rows?token=secret').flush('');
    expect([running[0].label, waiting[0].label, ended.values[0].label]).toEqual([
      'GET /api/rows',
      'PUT /api/rows/1',
      undefined,
    ]);
  });

  for (const context of [undefined, new HttpContext().set(THROTTLE_BYPASS, true)]) {
    it(`orderWrites: false retries a write after a later one${context ? ' that bypassed the limiter' : ''}`, () => {
      start({ orderWrites: false });
      record(http.put('/bulk', 'first'));
      server.expectOne('/bulk').flush('', { status: 502, statusText: '-' });
      record(http.put('/bulk', 'second', { context }));
      time.flush();
      expect(server.match('/bulk').map(({ request }) => request.body)).toEqual(['second', 'first']);
    });
  }
});
