import { upTo } from '../../helpers/record.js';
import { startHttp } from '../../helpers/servers.js';
import { useRecipes } from './use-recipes.js';

describe('among the http recipes,', () => {
  const { recipe, fakeTime, cleanUp } = useRecipes('docs/recipes/http.md');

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

  recipe('ky-with-ten-seconds-for-each-attempt', async ({ api }) => {
    const answers = Array(5).fill([429, 'later']);
    const failure = await api(await serve(answers)).catch(error => error);
    expect([await failure.response.json(), answers.length]).toEqual(['later', 1]);
  });
});
