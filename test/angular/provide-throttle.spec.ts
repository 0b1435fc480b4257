import { configureWith, isStable } from './test-bed.js';
import {
  HttpBackend,
  HttpClient,
  HttpContext,
  httpResource,
  HttpResponse,
  provideHttpClient,
  withFetch,
  withInterceptors,
  withRequestsMadeViaParent,
} from '@angular/common/http';
import { HttpTestingController, provideHttpClientTesting } from '@angular/common/http/testing';
import {
  createEnvironmentInjector,
  DestroyRef,
  effect,
  EnvironmentInjector,
  inject,
  InjectionToken,
  provideEnvironmentInitializer,
  runInInjectionContext,
  signal,
} from '@angular/core';
import { takeUntilDestroyed } from '@angular/core/rxjs-interop';
import { TestBed } from '@angular/core/testing';
import { concatMap, forkJoin, NEVER, of, range } from 'rxjs';
import { injectLimiter, mutation, provideThrottle, THROTTLE_BYPASS } from '../../src/angular/index.js';
import { concurrentMap, Limiter } from '../../src/index.js';
import { never, record, sleep, watch } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';

describe('provideThrottle', () => {
  const one = { concurrency: 1 };
  const withHttp = (...providers) => configureWith(provideHttpClient(), provideHttpClientTesting(), ...providers);
  const child = (...providers) => createEnvironmentInjector(providers, TestBed.inject(EnvironmentInjector));
  const limiterOf = (injector = TestBed.inject(EnvironmentInjector)) => runInInjectionContext(injector, injectLimiter);
  const get = (url, options?) => record(TestBed.inject(HttpClient).get(url, options));
  const server = () => TestBed.inject(HttpTestingController);
  const sent = () => server().match(() => true);
  const sentUrls = () => sent().map(({ request }) => request.url);
  const fail = request => request.flush('', { status: 500, statusText: 'Down' });
  let time;
  beforeEach(() => (time = new VirtualTime()));

  const clients = {
    XMLHttpRequest: () => [provideHttpClient()],
    fetch: () => [provideHttpClient(withFetch())],
    'the testing backend': () => [provideHttpClient(withFetch()), provideHttpClientTesting()],
    "a backend of the user's": () => [provideHttpClient(), { provide: HttpBackend, useValue: { handle: () => NEVER } }],
  };
  for (const [name, client] of Object.entries(clients)) {
    for (let place = 0; place <= client().length; place++) {
      it(`throttles ${name} from place ${place} among the providers`, () => {
        configureWith(...client().toSpliced(place, 0, provideThrottle(one)));
        limiterOf().pause();
        const request = get('/a');
        expect(limiterOf().stats().waiting).toBe(1);
        request.unsubscribe();
      });
    }
  }

  it('holds a request back until a slot is free, unless it is told to pass by', () => {
    withHttp(provideThrottle(one));
    const answers = [get('/a'), get('/b'), get('/c', { context: new HttpContext().set(THROTTLE_BYPASS, true) })];
    const [a, c, ...others] = sent();
    expect([a.request.url, c.request.url, others]).toEqual(['/a', '/c', []]);
    a.flush('A');
    server().expectOne('/b').flush('B');
    expect(answers.map(answer => answer.values)).toEqual([['A'], ['B'], []]);
  });

  it('throttles the requests of an initializer that is listed before it', () => {
    const early = provideEnvironmentInitializer(() => ['/a', '/b'].forEach(url => record(inject(HttpClient).get(url))));
    withHttp(early, provideThrottle(one));
    expect(sentUrls()).toEqual(['/a']);
  });

  it('retries a flushed 500, as its HTTP options say', () => {
    withHttp(provideThrottle({ scheduler: time }, { retry: 1 }));
    const answer = get('/a');
    fail(server().expectOne('/a'));
    expect(answer.error).toBeUndefined();
    time.flush();
    fail(server().expectOne('/a'));
    expect(answer.error.status).toBe(500);
  });

  it('gives way to a later one, as a test needs', () => {
    withHttp(provideThrottle(one), provideThrottle({ concurrency: 2 }, { retry: 0 }));
    const [answer] = [get('/a'), get('/b')];
    const requests = sent();
    fail(requests[0]);
    expect([requests.length, answer.error.status]).toEqual([2, 500]);
  });

  it("stands behind the interceptors: a cached answer costs nothing, and a token's request needs no second slot", () => {
    const cache = (request, next) => (request.url === '/cached' ? of(new HttpResponse({ body: 1 })) : next(request));
    const auth = (request, next) =>
      request.url === '/a'
        ? inject(HttpClient)
            .get('/token')
            .pipe(concatMap(() => next(request)))
        : next(request);
    configureWith(provideThrottle(one), provideHttpClient(withInterceptors([cache, auth])), provideHttpClientTesting());
    const [answer, cached] = [get('/a'), get('/cached')];
    expect(cached.values).toEqual([1]);
    server().expectOne('/token').flush('token');
    server().expectOne('/a').flush('A');
    expect([answer.values, limiterOf().stats().completed]).toEqual([['A'], 2]);
  });

  it('makes a limiter for each app from the same providers, by a function that may inject', () => {
    const SLOTS = new InjectionToken('slots');
    const throttles = [
      provideThrottle({ concurrency: 3 }),
      provideThrottle(() => new Limiter({ concurrency: inject(SLOTS) })),
    ];
    const limiters = [...throttles, ...throttles].map(throttle => {
      TestBed.resetTestingModule();
      withHttp(throttle, { provide: SLOTS, useValue: 3 });
      expect(limiterOf()).toBe(limiterOf());
      return limiterOf();
    });
    expect([new Set(limiters).size, limiters.map(limiter => limiter.stats().concurrency)]).toEqual([4, [3, 3, 3, 3]]);
  });

  describe('when requests are cancelled together', () => {
    const urls = ['/a', '/b', '/c'];
    for (const [name, start] of Object.entries({
      forkJoin: http =>
        forkJoin(urls.map(url => http.delete(url)))
          .pipe(takeUntilDestroyed())
          .subscribe(),
      httpResource: () => urls.map(url => httpResource(() => url)),
      mutation: http => urls.map(mutation(url => http.delete(url), { mode: 'concurrent' }).run),
    })) {
      it(`sends none of those that waited, and gives the slot to the next: ${name}`, async () => {
        withHttp(provideThrottle(one));
        const page = child();
        runInInjectionContext(page, () => start(inject(HttpClient)));
        TestBed.tick();
        get('/next');
        page.destroy();
        await sleep(0);
        expect(sentUrls()).toEqual(['/a', '/next']);
      });
    }

    it("does not make the effect that cancels depend on the signals of another's work", async () => {
      withHttp(provideThrottle(one));
      const [request, token, seen] = [get('/a'), signal('old'), []];
      limiterOf().run(() => seen.push(token()));
      effect(() => (seen.push('effect'), request.unsubscribe()), { injector: child() });
      TestBed.tick();
      await sleep(0);
      token.set('new');
      TestBed.tick();
      expect(seen).toEqual(['effect', 'old']);
    });

    it('still hands on the slot of a failed request at once', () => {
      withHttp(provideThrottle(one, { retry: 0 }));
      for (const url of ['/a', '/b']) get(url);
      fail(server().expectOne('/a'));
      expect(sentUrls()).toEqual(['/b']);
    });
  });

  describe('keeps the app from being stable', () => {
    it('while values wait for the rate', async () => {
      withHttp(provideThrottle({ rate: { limit: 2, interval: 500 }, scheduler: time }));
      const log = record(range(6).pipe(concurrentMap(n => of(n), { limiter: limiterOf() })));
      const seen = [];
      for (let step = 0; step < 3; step++) {
        seen.push([log.values.length, await isStable()]);
        time.flush(500);
      }
      expect(seen).toEqual([
        [2, false],
        [4, false],
        [6, true],
      ]);
    });

    it('while a call runs', async () => {
      withHttp(provideThrottle({}));
      const { promise, resolve } = Promise.withResolvers();
      limiterOf().run(() => promise);
      expect(await isStable()).toBeFalse();
      resolve();
      expect(await isStable()).toBeTrue();
    });
  });

  describe('on destroy', () => {
    it('clears the waiting calls', async () => {
      withHttp(provideThrottle(one));
      const limiter = limiterOf();
      const [running, waiting] = [watch(limiter.run(never)), limiter.run(never)];
      TestBed.resetTestingModule();
      expect(limiter.stats().waiting).toBe(0);
      await expectAsync(waiting).toBeRejectedWith(jasmine.objectContaining({ name: 'AbortError' }));
      expect(running.state).toBe('pending');
    });

    it('does not try a running request again', () => {
      withHttp(provideThrottle({ scheduler: time }));
      const [answer, request] = [get('/a'), server().expectOne('/a')];
      TestBed.resetTestingModule();
      fail(request);
      expect([answer.error.name, time.pending]).toEqual(['AbortError', 0]);
    });

    it('clears the requests that wait for the first answer under learn', () => {
      withHttp(provideThrottle({}, { learn: true }));
      const [backend, , second] = [server(), get('/a'), get('/b')];
      const first = backend.expectOne('/a');
      TestBed.resetTestingModule();
      first.flush('A');
      backend.expectNone('/b');
      expect(second.error.name).toBe('AbortError');
    });

    it('gives no error to a caller that leaves on destroy too', () => {
      withHttp(provideThrottle(one));
      limiterOf().pause();
      const log = record(
        TestBed.inject(HttpClient)
          .get('/a')
          .pipe(takeUntilDestroyed(TestBed.inject(DestroyRef))),
      );
      TestBed.resetTestingModule();
      expect([log.completed, log.error]).toEqual([true, undefined]);
    });

    it('leaves a backend that outlives the app as it was', () => {
      const handle = () => NEVER;
      const backend = { handle };
      configureWith(provideHttpClient(), { provide: HttpBackend, useValue: backend }, provideThrottle(one));
      limiterOf();
      TestBed.resetTestingModule();
      expect(backend.handle).toBe(handle);
    });
  });

  describe('with a route', () => {
    it("throttles the requests that the route's client makes through the app's", () => {
      withHttp(provideThrottle(one));
      const http = child(provideHttpClient(withRequestsMadeViaParent())).get(HttpClient);
      for (const url of ['/a', '/b']) record(http.get(url));
      expect(sentUrls()).toEqual(['/a']);
    });

    for (const [name, features] of Object.entries({
      plain: [],
      fetch: [withFetch()],
      delegating: [withRequestsMadeViaParent()],
    })) {
      it(`among the providers of a ${name} client, throttles that client alone`, () => {
        configureWith(provideHttpClient());
        const route = child(provideThrottle(one), provideHttpClient(...features));
        limiterOf(route).pause();
        const requests = [record(route.get(HttpClient).get('/a')), get('data:,1')];
        expect(limiterOf(route).stats().waiting).toBe(1);
        for (const request of requests) request.unsubscribe();
        route.destroy();
      });
    }

    it('says so when it has no client to throttle there', () => {
      const warn = spyOn(console, 'warn');
      withHttp();
      child(provideThrottle(one)).destroy();
      expect(warn).toHaveBeenCalledOnceWith(jasmine.stringContaining('add provideHttpClient() beside it'));
    });
  });

  it('warns of a limiter that two live apps were given', () => {
    const [warn, shared] = [spyOn(console, 'warn'), new Limiter()];
    withHttp();
    const app = () =>
      child(
        provideHttpClient(),
        provideThrottle(() => shared),
      );
    app().destroy();
    const first = app();
    expect(warn).not.toHaveBeenCalled();
    for (const injector of [app(), first]) injector.destroy();
    expect(warn).toHaveBeenCalledOnceWith(jasmine.stringContaining('a Limiter that another app is using'));
  });

  it('warns once of each unknown option, and of no valid one', () => {
    const warn = spyOn(console, 'warn');
    const limits = { ...one, rate: { limit: 1, interval: 1, brust: 1 }, perKey: one, concurency: 1 };
    withHttp(provideThrottle(limits, { retry: { count: 1, delay: 1 }, maxRetryAfter: 1, retries: 1 }));
    get('/a');
    const named = warn.calls.allArgs().map(([message]) => /unknown option "(.*?)"/.exec(message)[1]);
    expect(named).toEqual(['concurency', 'rate.brust', 'retries']);
  });

  it("says where retry goes, when it is among the limiter's options", () => {
    const warn = spyOn(console, 'warn');
    provideThrottle({ concurrency: 4, retry: 2 }, { retry: 0 });
    expect(warn).not.toHaveBeenCalled();
    provideThrottle({ concurrency: 4, retry: 0 });
    expect(warn).toHaveBeenCalledOnceWith(jasmine.stringContaining('provideThrottle(limits, { retry })'));
  });

  it('names what is wrong', () => {
    withHttp();
    expect(() => provideThrottle({ concurrency: 0 })).toThrowError(/^provideThrottle: concurrency must be a positive/);
    expect(() => provideThrottle(new Limiter())).toThrowError(/^provideThrottle: .* use throttleInterceptor/);
    expect(() => provideThrottle()).toThrowError(/^provideThrottle: the first argument must be .* got undefined$/);
    expect(() => child(provideThrottle(() => one))).toThrowError(
      /^provideThrottle: the result of the function must be a Limiter/,
    );
    expect(() => limiterOf()).toThrowError(/Add provideThrottle\(\) to the app's providers/);
    expect(() => injectLimiter()).toThrowError(/injectLimiter\(\) can only be used within an injection context/);
  });
});
