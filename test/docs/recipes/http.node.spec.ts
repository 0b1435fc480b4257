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
        import { injectLimiter } from 'rxjs-sluice/angular';
        import { providers, Session } from ${JSON.stringify(compiled)};
        window.ready = createApplication({ providers }).then(({ injector }) => {
          window.limiter = injector.runInContext(injectLimiter);
          window.session = Object.assign(injector.get(Session), { token: 'old' });
          window.send = (method, path) =>
            firstValueFrom(injector.get(HttpClient).request(method, '/api/' + path))
              .then(() => 'ok', error => error.status ?? error.name);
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
