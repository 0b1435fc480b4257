import { transformSync } from 'esbuild';
import ky from 'ky';
import { readFileSync, writeFileSync } from 'node:fs';
import { Limiter } from 'rxjs-sluice';
import { throttledFetch } from 'rxjs-sluice/http';
import { until, upTo, watch } from '../../helpers/record.js';
import { startHttp } from '../../helpers/servers.js';
import { usePages } from '../pages.js';
import { useRecipes } from './use-recipes.js';

describe('among the http recipes,', () => {
  const { recipe, moduleOf, fakeTime, cleanUp } = useRecipes('docs/recipes/http.md');

  recipe('20-requests-a-minute', async ({ politeFetch }) => {
    const [pass, send] = [fakeTime(), spyOn(globalThis, 'fetch').and.callFake(async () => new Response())];
    upTo(21).forEach(() => politeFetch('http://127.0.0.1/'));
    await pass(59_999);
    expect(send).toHaveBeenCalledTimes(20);
    await pass(1);
    expect(send).toHaveBeenCalledTimes(21);
  });

  /** Answers each request with the next status and body, and gives its address. */
  const serve = async answers => {
    const { url, stop } = await startHttp((_request, response) => {
      const [status, body] = answers.shift();
      response
        .writeHead(status, { 'content-type': 'application/json', 'retry-after-ms': '1' })
        .end(JSON.stringify(body));
    });
    cleanUp(stop);
    return url;
  };

  recipe('the-openai-sdk-four-answers-at-a-time', async ({ connect }) => {
    const refusals = ['rate_limit_exceeded', 'insufficient_quota'].map(code => [429, { error: { code } }]);
    const { models } = connect('dummy', await serve([...refusals, [200, { id: 'any' }]]));
    expect((await models.retrieve('any').catch(error => error)).code).toBe('insufficient_quota');
    expect((await models.retrieve('any')).id).toBe('any');
  });

  it('ky adds no retries of its own', async () => {
    const fetch = throttledFetch(new Limiter(), { call: { timeout: 10_000 } });
    const api = ky.create({ fetch, retry: 0, timeout: false });
    const answers = Array(5).fill([429, 'later']);
    const failure = await api(await serve(answers)).catch(error => error);
    expect([await failure.response.json(), answers.length]).toEqual(['later', 1]);
  });

  recipe('identical-gets-share-a-request', async ({ get }) => {
    const responses = [];
    const { url, stop } = await startHttp((_request, response) => responses.push(response));
    cleanUp(stop);
    const leaving = new AbortController();
    const leaver = watch(get(`${url}/a`, leaving.signal));
    const calls = ['a', 'a', 'b'].map(path => get(`${url}/${path}`).then(response => response.text()));
    await until(() => responses.length === 2);
    leaving.abort();
    for (const response of responses) response.end(response.req.url);
    expect([await Promise.all(calls), leaver.reason.name]).toEqual([['/a', '/a', '/b'], 'AbortError']);

    const later = get(`${url}/a`);
    await until(() => responses.length === 3);
    responses[2].end('newer');
    expect(await (await later).text()).toBe('newer');
  });

  describe('the Angular session', () => {
    const source = JSON.parse(moduleOf('a-token-its-refresh-and-a-logout'));
    const openPage = usePages();

    /** An app whose user has the token 'old'. Its `send` resolves with 'ok', or with the status or name of the error. */
    function openApp(api) {
      const compiled = source.replace(/\.ts$/, '.compiled.js');
      const tsconfigRaw = { compilerOptions: { experimentalDecorators: true } };
      writeFileSync(compiled, transformSync(readFileSync(source, 'utf8'), { loader: 'ts', tsconfigRaw }).code);
      return openPage(
        `import '@angular/compiler';
        import { HttpClient } from '@angular/common/http';
        import { createApplication } from '@angular/platform-browser';
        import { firstValueFrom } from 'rxjs';
        import { injectLimiter, mutation } from 'rxjs-sluice/angular';
        import { providers, Session } from ${JSON.stringify(compiled)};
        window.ready = createApplication({ providers }).then(({ injector }) => {
          window.limiter = injector.runInContext(injectLimiter);
          window.session = Object.assign(injector.get(Session), { token: 'old' });
          window.send = (method, path) =>
            firstValueFrom(injector.get(HttpClient).request(method, '/api/' + path))
              .then(() => 'ok', error => error.status ?? error.name);
          window.savesWith = options =>
            mutation(id => injector.get(HttpClient).post('/api/' + id, {}), { injector, cancelOn: () => session.ended$, ...options });
          window.sendMany = (count, method) => Promise.all(Array.from({ length: count }, (_, id) => send(method, id)));
        });`,
        api,
      ).then(async page => (await page.evaluate('ready'), page));
    }

    it('refreshes an expired token once, and loses no request', async () => {
      const seen = { accepted: 0, refreshes: 0 };
      const page = await openApp(({ url, headers }, response) => {
        if (url === '/api/refresh') return (seen.refreshes++, response.end('{"token":"new"}'));
        const isValid = headers.authorization === `Bearer ${seen.accepted < 10 ? 'old' : 'new'}`;
        if (isValid) seen.accepted++;
        response.writeHead(isValid ? 200 : 401).end('{}');
      });
      expect(await page.evaluate("sendMany(30, 'POST')")).toEqual(Array(30).fill('ok'));
      expect([seen.accepted, seen.refreshes]).toEqual([30, 1]);
    });

    it('sends nothing during a refresh, and takes a permit for each resend', async () => {
      const [tokens, refreshes] = [[], []];
      const page = await openApp(({ url, headers }, response) => {
        if (url === '/api/refresh') return refreshes.push(response);
        tokens.push(headers.authorization);
        response.writeHead(headers.authorization === 'Bearer new' ? 200 : 401).end('{}');
      });
      await page.evaluate("limiter.configure({ concurrency: 2 }); window.all = sendMany(6, 'POST'); 0");
      await until(async () => refreshes.length === 1 && (await page.evaluate('limiter.stats().running === 0')));
      expect(tokens).toEqual(Array(2).fill('Bearer old'));

      await page.evaluate('limiter.configure({ rate: { limit: 5, interval: 3_600_000 } })');
      refreshes[0].end('{"token":"new"}');
      await until(() => page.evaluate('limiter.stats().nextStartIn > 60_000 && limiter.stats().running === 0'));
      expect(tokens.length).toBeLessThanOrEqual(2 + 5);
      await page.evaluate('limiter.configure({ rate: { limit: 100, interval: 1 } })');
      expect(await page.evaluate('all')).toEqual(Array(6).fill('ok'));
      expect([tokens.slice(2), refreshes.length]).toEqual([Array(6).fill('Bearer new'), 1]);
    });

    for (const status of [401, 500]) {
      it(`fails each request once if the refresh gets a ${status}, and refreshes again for a later one`, async () => {
        const urls = [];
        const page = await openApp(({ url, headers }, response) => {
          const isLater = urls.push(url) > 3;
          if (url === '/api/refresh') response.writeHead(isLater ? 200 : status).end('{"token":"new"}');
          else response.writeHead(headers.authorization === 'Bearer new' ? 200 : 401).end('{}');
        });
        await page.evaluate('limiter.configure({ concurrency: 2 })');
        expect(await page.evaluate("sendMany(40, 'GET')")).toEqual(Array(40).fill(status));
        expect(await page.evaluate("send('GET', 'later')")).toBe('ok');
        expect(urls.slice(3)).toEqual(['/api/later', '/api/refresh', '/api/later']);
      });
    }

    it('does not repeat a login that gets a 401', async () => {
      let count = 0;
      const page = await openApp((_request, response) => (count++, response.writeHead(401).end()));
      expect([await page.evaluate("session.logOut(); send('POST', 'login')"), count]).toEqual([401, 1]);
    });

    for (const [when, options, answer] of [
      ['is in flight', '{}'],
      ['is in flight, with retries left', '{ retry: 3 }'],
      ['waits for the limiter', "{ retry: 3, mode: 'concurrent', concurrency: 3 }"],
      ['waits for its retry', '{ retry: { count: 3, delay: 1000 } }', 500],
    ]) {
      it(`sends no more of a mutation's runs after a logout while one ${when}`, async () => {
        const urls = [];
        const page = await openApp(({ url }, response) => {
          urls.push(url);
          if (url === '/api/next' || answer) response.writeHead(url === '/api/next' ? 200 : answer).end('{}');
        });
        await page.evaluate(`limiter.configure({ concurrency: 1 });
          window.saves = savesWith(${options}); window.runs = [1, 2, 3, 4, 5].map(id => saves.run(id)); 0`);
        await until(() => urls.length === 1);
        if (answer) await until(() => page.evaluate('limiter.stats().running === 0'));
        await page.evaluate("session.logOut(); session.token = 'next'");

        const reasons = await page.evaluate('Promise.all(runs).then(all => all.map(run => run.reason?.name))');
        expect(reasons).toEqual(Array(5).fill('AbortError'));
        expect((await page.evaluate("saves.run('next')")).status).toBe('fulfilled');
        expect(urls).toEqual(['/api/1', '/api/next']);
      });
    }

    for (const [when, answer, sent] of [
      ['a PUT is in flight', undefined, ['/api/note']],
      ['a PUT waits for its retry', 429, ['/api/note']],
      ['a refresh is in flight', 401, ['/api/note', '/api/refresh']],
    ]) {
      it(`sends nothing more of a user who logs out while ${when}`, async () => {
        const responses = [];
        const page = await openApp(({ url }, response) => {
          responses.push(response);
          if (url === '/api/next') response.end('{}');
          else if (answer && responses.length === 1) response.writeHead(answer, { 'retry-after': '3' }).end();
        });
        // The other saves wait behind the first.
        await page.evaluate(
          "window.limiter.configure({ concurrency: 1 }); window.saves = [1, 2, 3].map(() => send('PUT', 'note')); 0",
        );
        await until(() => responses.length === sent.length);
        if (answer === 429) await until(() => page.evaluate('limiter.stats().running === 0'));
        await page.evaluate("session.logOut(); session.token = 'next'");
        for (const response of responses.filter(each => !each.headersSent)) response.writeHead(502).end();

        expect(await page.evaluate('Promise.all(saves)')).toEqual(Array(3).fill('AbortError'));
        await page.evaluate('limiter.whenIdle()');
        expect(await page.evaluate("send('GET', 'next')")).toBe('ok');
        expect([responses.map(({ req }) => req.url), responses.at(-1).req.headers.authorization]).toEqual([
          [...sent, '/api/next'],
          'Bearer next',
        ]);
      });
    }
  });
});
