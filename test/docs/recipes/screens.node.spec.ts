import { Subject, throwError } from 'rxjs';
import { typeahead } from 'rxjs-sluice';
import { record, sleep, until, upTo } from '../../helpers/record.js';
import { settle } from '../../helpers/virtual-time.js';
import { usePages } from '../pages.js';
import { useRecipes } from './use-recipes.js';

describe('among the screens recipes,', () => {
  const { recipe, moduleOf, fakeTime } = useRecipes('docs/recipes/screens.md');
  const openPage = usePages();

  /** A server's handler that notes each request, and leaves the answer to the spec. */
  function heldRequests() {
    const requests = [];
    const handler = (request, response) => {
      const entry = { name: `${request.method} ${request.url}`, isClosed: false };
      requests.push(Object.assign(entry, { answer: (status = 200) => response.writeHead(status).end('{}') }));
      response.on('close', () => (entry.isClosed = true));
      request.resume();
    };
    const arrival = async index => (await until(() => requests.length > index), requests[index]);
    return { handler, arrival, names: () => requests.map(({ name }) => name) };
  }

  describe('the upload queue', () => {
    recipe('an-upload-queue', async ({ uploadQueue }) => {
      const [sent, running] = [[], {}];
      const queue = uploadQueue(file => (sent.push(file), (running[file] = new Subject())));
      const log = record(queue.uploads$);
      const shown = () => [...log.values.at(-1).values()].map(({ status, progress }) => progress ?? status).join(' ');

      for (const file of 'abcdefgaf') queue.add(file);
      running.b.next(0.5);
      expect(shown()).toBe('0 0.5 0 waiting waiting waiting waiting');
      queue.cancel('d');
      queue.cancel('b');
      await settle();
      expect([shown(), running.b.observed]).toEqual(['0 cancelled 0 cancelled 0 waiting waiting', false]);
      running.c.error(new Error('too large'));
      queue.add('c');
      running.e.complete();
      expect(shown()).toBe('0 cancelled waiting cancelled done 0 0');
      queue.cancelAll();
      await settle();
      expect(shown()).toBe('cancelled cancelled cancelled cancelled done cancelled cancelled');
      queue.add('d');
      running.d.complete();
      expect([shown().split(' ')[3], sent.join('')]).toEqual(['done', 'abcefgd']);

      // Stopping everything at the first failure does not hide that failure.
      queue.add('h');
      queue.uploads$.subscribe(all => all.get('h').status === 'failed' && queue.cancelAll());
      running.h.error(new Error('refused'));
      expect(shown().split(' ').at(-1)).toBe('failed');
    });

    const file = moduleOf('an-upload-queue');
    it('posts real files, and is done only once the server has answered', async () => {
      const { handler, arrival } = heldRequests();
      const page = await openPage(
        `import { post, uploadQueue } from ${file};
        window.queue = uploadQueue(file => post('/api/' + file.name, file));
        queue.uploads$.subscribe(all => (window.shown = [...all.values()].map(one => one.progress ?? one.status)));
        window.add = name => queue.add(new File([new Uint8Array(100_000)], name));`,
        handler,
      );
      const shows = text => until(async () => (await page.evaluate('shown.join()')) === text);
      for (const [index, name] of ['a', 'b', 'c'].entries()) await (page.evaluate(`add('${name}')`), arrival(index));
      await shows('1,1,1');
      (await arrival(0)).answer();
      (await arrival(1)).answer(413);
      await shows('done,failed,1');
      await page.evaluate('queue.cancelAll()');
      await until(async () => (await arrival(2)).isClosed);
      expect(await page.evaluate('shown')).toEqual(['done', 'failed', 'cancelled']);
    });

    const withHttpClient = moduleOf('with-httpclient');
    it("shows the progress of Angular's HttpClient", async () => {
      const { handler, arrival } = heldRequests();
      const page = await openPage(
        `import '@angular/compiler';
        import { HttpClient, provideHttpClient } from '@angular/common/http';
        import { createApplication } from '@angular/platform-browser';
        import { uploadQueue } from ${file};
        import { post } from ${withHttpClient};
        createApplication({ providers: [provideHttpClient()] }).then(({ injector }) => {
          const queue = uploadQueue(file => post(injector.get(HttpClient), '/api/files', file));
          queue.uploads$.subscribe(all => (window.shown = [...all.values()].map(one => one.progress ?? one.status)));
          queue.add(new File([new Uint8Array(100_000)], 'a'));
        });`,
        handler,
      );
      await page.waitForFunction('window.shown?.[0] === 1');
      (await arrival(0)).answer();
      await page.waitForFunction('shown[0] !== 1');
      expect(await page.evaluate('shown')).toEqual(['done']);
    });
  });

  const offline = moduleOf('holding-values-while-offline');
  it('changes are held while offline, and the one that was cut off goes first', async () => {
    const { handler, arrival, names } = heldRequests();
    const page = await openPage(
      `import { Subject } from 'rxjs';
      import { ajax } from 'rxjs/ajax';
      import { sendWhenOnline } from ${offline};
      Object.assign(window, { changes: new Subject(), tried: [], ended: [] });
      window.start = () =>
        void sendWhenOnline(changes, name => (tried.push(name), ajax.put('/api/' + name)))
          .subscribe(({ input, status }) => ended.push(input + ' ' + status));`,
      handler,
    );
    const setOnline = async isOnline => {
      await page.context().setOffline(!isOnline);
      await page.waitForFunction(`navigator.onLine === ${isOnline}`);
    };
    await setOnline(false);
    expect(await page.evaluate("start(), changes.next('a'), changes.next('b'), tried")).toEqual([]);
    await setOnline(true);
    const first = await arrival(0);
    await setOnline(false);
    first.answer(502);
    await page.evaluate("changes.next('c')");
    await sleep(600); // longer than the wait before a first retry
    expect(await page.evaluate('tried')).toEqual(['a']);
    await setOnline(true);
    for (const index of [1, 2, 3]) (await arrival(index)).answer();
    await page.waitForFunction('ended.length === 3');
    expect(names()).toEqual(['PUT /api/a', 'PUT /api/a', 'PUT /api/b', 'PUT /api/c']);
    expect(await page.evaluate('ended')).toEqual(['a fulfilled', 'b fulfilled', 'c fulfilled']);
  });

  recipe('a-search-spinner-that-does-not-flicker', async ({ withSpinner }) => {
    const [pass, text, searched] = [fakeTime(), new Subject(), []];
    const search = query => (searched.push(query), query === 'bad' ? throwError(() => 'down') : sleep(+query, query));
    const log = record(text.pipe(typeahead(search), withSpinner), {
      get elapsed() {
        return Date.now();
      },
    });
    const changesAfter = async query => {
      const start = Date.now();
      text.next(query);
      for (const _ of upTo(30)) await pass(50);
      return log.timed
        .splice(0)
        .map(([at, { status, showSpinner }]) => `${at - start} ${status}${showSpinner ? ' *' : ''}`);
    };
    expect(await changesAfter('250')).toEqual(['0 loading', '450 ready']);
    expect(await changesAfter('350')).toEqual(['0 loading', '500 loading *', '550 ready *', '900 ready']);
    expect(await changesAfter('1000')).toEqual(['0 loading', '500 loading *', '1200 ready *', '1200 ready']);
    expect(await changesAfter('bad')).toEqual(['0 loading', '200 error']);
    expect(searched).toEqual(['250', '350', '1000', 'bad']);
  });

  recipe('load-more', async ({ pagedSearch }) => {
    const [pass, text, more, asked] = [fakeTime(), new Subject(), new Subject(), []];
    const fetchPage = (query, cursor, signal) =>
      new Promise((resolve, reject) => asked.push({ page: `${query} ${cursor}`, signal, resolve, reject }));
    const log = record(text.pipe(pagedSearch(fetchPage, more)));
    const answer = async (how, value) => (asked.at(-1)[how](value), await pass(0), log.values.at(-1).results);

    await (text.next('os'), pass(200));
    expect(await answer('reject')).toEqual({ items: [], hasMore: false, hasFailed: true });
    more.next();
    expect(await answer('resolve', { items: [1], next: 'b' })).toEqual({ items: [1], hasMore: true, hasFailed: false });
    for (const _ of upTo(3)) more.next();
    expect(await answer('reject')).toEqual({ items: [1], hasMore: true, hasFailed: true });
    more.next();
    expect((await answer('resolve', { items: [2], next: 'c' })).items).toEqual([1, 2]);

    more.next();
    text.next('ber');
    expect(asked.at(-1).signal.aborted).toBeTrue();
    await (more.next(), pass(200));
    expect(await answer('resolve', { items: [9], next: null })).toEqual({
      items: [9],
      hasMore: false,
      hasFailed: false,
    });
    more.next();
    expect(asked.map(({ page }) => page)).toEqual(['os null', 'os null', 'os b', 'os b', 'os c', 'ber null']);
  });

  const effects = moduleOf('one-order-across-several-ngrx-effects');
  it('NgRx effects send one request at a time, in the order of the actions, through a retry and a failure', async () => {
    const { handler, arrival, names } = heldRequests();
    const page = await openPage(
      `import '@angular/compiler';
      import { provideHttpClient } from '@angular/common/http';
      import { createApplication } from '@angular/platform-browser';
      import { Actions, provideEffects } from '@ngrx/effects';
      import { provideStore, Store } from '@ngrx/store';
      import { provideThrottle } from 'rxjs-sluice/angular';
      import { added, addTodo, removed, removeTodo } from ${effects};
      window.results = [];
      const providers = [provideHttpClient(), provideThrottle({}), provideStore(), provideEffects({ addTodo, removeTodo })];
      createApplication({ providers }).then(({ injector }) => {
        injector.get(Actions).subscribe(({ type, id }) => type.startsWith('[API]') && results.push(type + ' ' + id));
        for (const action of [added({ id: 'a' }), added({ id: 'b' }), removed({ id: 'b' }), added({ id: 'c' })])
          injector.get(Store).dispatch(action);
      });`,
      handler,
    );
    for (const [index, status] of [503, 200, 200, 404, 200].entries()) {
      const request = await arrival(index);
      await sleep(30);
      expect(names().length).toBe(index + 1);
      request.answer(status);
    }
    await page.waitForFunction('results.length === 4');
    expect(names().map(name => name.replace('/api/todos/', ''))).toEqual([
      'PUT a',
      'PUT a',
      'PUT b',
      'DELETE b',
      'PUT c',
    ]);
    expect(await page.evaluate('results')).toEqual([
      '[API] Synced a',
      '[API] Synced b',
      '[API] Failed b',
      '[API] Synced c',
    ]);
  });
});
