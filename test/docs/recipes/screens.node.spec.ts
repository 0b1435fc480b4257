import { build } from 'esbuild';
import { cpSync, mkdirSync, writeFileSync } from 'node:fs';
import { basename, resolve } from 'node:path';
import { sleep } from '../../helpers/record.js';
import { appFilesOf } from '../app-files.js';
import { useBrowser } from '../pages.js';
import * as checks from '../screens/checks.js';
import { startSite } from '../screens/site.js';
import { useRecipes } from './use-recipes.js';

const PAGE = 'docs/recipes/screens.md';

/** Shows the screen of the address. There is no router here, so `leave` asks the route's guards itself. */
const MAIN = `
  import '@angular/compiler';
  import { provideHttpClient } from '@angular/common/http';
  import { createApplication } from '@angular/platform-browser';
  import { screens } from './screens';

  const { component, canDeactivate } = screens.find(({ path }) => location.pathname === '/' + path);
  const app = await createApplication({ providers: [provideHttpClient()] });
  const screen = app.bootstrap(component, document.querySelector('main'));
  window.leave = async () => (await canDeactivate[0](screen.instance)) && screen.destroy();`;

const effectsMain = effects => `
  import '@angular/compiler';
  import { provideHttpClient } from '@angular/common/http';
  import { createApplication } from '@angular/platform-browser';
  import { Actions, provideEffects } from '@ngrx/effects';
  import { provideStore, Store } from '@ngrx/store';
  import { provideThrottle } from 'rxjs-sluice/angular';
  import * as effects from ${effects};

  const providers = [provideHttpClient(), provideThrottle({}), provideStore(), provideEffects(effects)];
  const { injector } = await createApplication({ providers });
  window.results = [];
  injector.get(Actions).subscribe(({ type, id }) => type.startsWith('[API]') && results.push(type + ' ' + id));
  for (const [what, id] of [['Added', 1], ['Added', 2], ['Removed', 2], ['Added', 3]])
    injector.get(Store).dispatch({ type: '[Todos] ' + what, id });`;

describe('among the screens recipes,', () => {
  const { cleanUp, moduleOf } = useRecipes(PAGE);
  const newPage = useBrowser();
  const effects = moduleOf('one-order-across-several-ngrx-effects');
  let scripts;

  beforeAll(async () => {
    const folder = resolve('build/screens');
    mkdirSync(folder, { recursive: true });
    cpSync('test/docs/screens/screens.ts', `${folder}/screens.ts`);
    for (const { path, code } of appFilesOf(PAGE)) writeFileSync(`${folder}/${basename(path)}`, code);
    writeFileSync(`${folder}/main.ts`, MAIN);
    writeFileSync(`${folder}/effects.ts`, effectsMain(effects));
    const { outputFiles } = await build({
      entryPoints: ['main', 'effects', 'feed.worker'].map(name => `${folder}/${name}.ts`),
      tsconfigRaw: { compilerOptions: { experimentalDecorators: true } },
      format: 'esm',
      outdir: folder,
      bundle: true,
      write: false,
    });
    scripts = new Map(outputFiles.map(({ path, text }) => [`/${basename(path, '.js')}`, text]));
  });

  async function open(script) {
    const { url, api, stop } = await startSite(({ url: path }, response) => {
      if (scripts.has(path)) response.writeHead(200, { 'Content-Type': 'text/javascript' }).end(scripts.get(path));
      else
        response.end(
          `<!doctype html><meta charset="utf-8"><main></main><script type="module" src="${script}"></script>`,
        );
    });
    cleanUp(stop);
    const page = await newPage();
    return { page, api, visit: path => page.goto(url + path), leave: () => page.evaluate('void leave()') };
  }

  for (const [heading, check, behaviour] of [
    ['a-bulk-action', checks.bulk, 'a bulk action sends once, and can be paused, cancelled and retried'],
    ['an-upload-queue', checks.uploads, 'uploads show their progress, and are done only once the server answers'],
    ['autosave', checks.autosave, 'documents are saved apart, and at once on hiding or leaving'],
    ['holding-changes-while-offline', checks.outbox, 'changes wait while offline, and one that was cut off goes first'],
    ['search-with-enter', checks.finder, 'Enter searches at once, and the progress bar comes late'],
    ['load-more', checks.products, 'an empty query has a list, whose later pages load, fail and are cancelled'],
    ['a-feed-drawn-in-a-worker', checks.feed, 'a worker gets one quote at a time, and draws the last of each row'],
    ['polling-and-a-validator-that-debounces', checks.polling, 'polls never overlap, and outlive a failure'],
    ['polling-and-a-validator-that-debounces', checks.validator, 'a validator asks once for a burst of keys'],
  ]) {
    moduleOf(heading);
    it(behaviour, async () => expectAsync(check(await open('/main'))).toBeResolved());
  }
  moduleOf('a-feed-drawn-in-a-worker-7'); // the worker's own file

  it('NgRx effects send one request at a time, in the order of the actions, through a retry and a failure', async () => {
    const { page, api, visit } = await open('/effects');
    await visit('/');
    for (const [index, [name, status]] of [
      ['PUT /todos/1', 503],
      ['PUT /todos/1', 200],
      ['PUT /todos/2', 200],
      ['DELETE /todos/2', 404],
      ['PUT /todos/3', 200],
    ].entries()) {
      const request = await api.take(name);
      await sleep(30);
      expect(api.names.length).toBe(index + 1);
      await request.answer({}, status);
    }
    await page.waitForFunction('results.length === 4');
    expect(await page.evaluate('results')).toEqual([
      '[API] fulfilled 1',
      '[API] fulfilled 2',
      '[API] rejected 2',
      '[API] fulfilled 3',
    ]);
  });
});
