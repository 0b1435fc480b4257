// One app makes the same visit to a real server with the README's set-up and without it.
import { build } from 'esbuild';
import { readFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { launchBrowser } from '../../scripts/browser.js';
import { extractBlocks } from '../docs/blocks.js';
import { startShop } from './shop/server.js';
import { SCENES } from './shop/visit.js';

declare const app;

const STUCK_AFTER = 20_000;

async function bundleShop() {
  const example = extractBlocks('README.md').find(file => readFileSync(file, 'utf8').includes('provideThrottle'));
  const alias = { 'readme-example': example, 'rxjs-sluice/angular': resolve('src/angular/index.ts') };
  const options = { entryPoints: ['test/angular/shop/app.ts'], bundle: true, write: false, globalName: 'app', alias };
  return (await build(options)).outputFiles[0].text;
}

/** What the app got and what the server saw in each scene, up to the first that gets stuck. */
async function visit(browser, script, setUp) {
  const [server, page] = await Promise.all([startShop(script), browser.newPage()]);
  const [scenes, complaints] = [{}, []];
  page.on('pageerror', error => complaints.push(error.message));
  page.on('console', message => message.type() === 'warning' && complaints.push(message.text()));
  try {
    await page.goto(server.url);
    await page.evaluate(given => app.start(given), setUp);
    for (const [name, play] of Object.entries(SCENES)) {
      let timer;
      const deadline = new Promise(end => (timer = setTimeout(end, STUCK_AFTER, 'stuck')));
      const got = await Promise.race([play(page, server).catch(String), deadline]).finally(() => clearTimeout(timer));
      scenes[name] = { got, saw: server.log.splice(0) };
      if (got === 'stuck') break;
    }
    return { scenes, complaints };
  } finally {
    await page.close();
    await server.stop();
  }
}

/** A refusal changes nothing on the server, so only the other requests must be the same. */
const workIn = ({ saw }) =>
  saw
    .filter(({ status }) => status !== 429 && status !== 503)
    .map(({ method, url, user, body }) => JSON.stringify([method, url, user, body]))
    .sort();

const statuses = results => results.map(({ status }) => status);

describe("an Angular app with the README's set-up", () => {
  let browser, onXhr, onFetch;
  beforeAll(async () => {
    const script = await bundleShop();
    browser = await launchBrowser();
    const compare = async usesFetch => {
      const visits = [false, true].map(isThrottled => visit(browser, script, { isThrottled, usesFetch }));
      const [plain, throttled] = await Promise.all(visits);
      return { plain, throttled };
    };
    [onXhr, onFetch] = await Promise.all([compare(false), compare(true)]);
  }, 240_000);
  afterAll(() => browser?.close());

  for (const usesFetch of [false, true]) {
    describe(usesFetch ? 'on fetch' : 'on XMLHttpRequest', () => {
      let plain, throttled;
      beforeAll(() => void ({ plain, throttled } = usesFetch ? onFetch : onXhr));

      /** Expects a scene to go as it does without us, and returns what the app got. */
      function asWithout(name) {
        const [without, withUs] = [plain.scenes[name], throttled.scenes[name]];
        if (!withUs || withUs.got === 'stuck') throw new Error(`The visit got stuck in ${name}, or before it`);
        expect(withUs.got).withContext('what the app got').toEqual(without.got);
        expect(workIn(withUs)).withContext('what the server did').toEqual(workIn(without));
        expect(withUs.saw.length).withContext('requests').toBeLessThanOrEqual(without.saw.length);
        return withUs.got;
      }

      it('loads its translations, icons and products', () => {
        const { title, icons, products, login } = asWithout('opening');
        expect(title).toBe('Shop');
        expect(statuses([...icons, ...products, login])).toEqual(Array(43).fill(200));
      });

      it("shows the server's words when the login is locked, and goes on working", () => {
        const { logins, title, products } = asWithout('wrongPasswords');
        expect(statuses(logins)).toEqual([401, 401, 401, 401, 429, 429]);
        expect([title, ...statuses(products)]).toEqual(['Laden', 200, 200, 200]);
      });

      it('keeps the newer text when an older save has failed', () => {
        const { old, note } = asWithout('autosave');
        expect([old.status, note]).toEqual([502, 'new']);
      });

      it('uploads a photo, with progress where the browser gives any', () => {
        const { body, progress } = asWithout('upload');
        expect([body.bytes, progress]).toEqual([2_000_000, usesFetch ? 0 : 2_000_000]);
      });

      it('shows answers as they stream, and makes other requests while four are open', () => {
        const { meanwhile, answers } = asWithout('streams');
        expect(statuses([...meanwhile, ...answers])).toEqual([200, 200, 200, 200, 200]);
        expect(answers[0].text).toBe('Well, ask me about prices.');
      });

      it('does not splice a second answer onto one that broke off', () => {
        expect(asWithout('brokenStream')).toEqual({ broken: true, text: 'Well, ' });
      });

      it('gives each of two users their own quota and their own refusal', () => {
        const reports = asWithout('twoUsers');
        expect(statuses(reports)).toEqual([200, 429, 200, 429, 429]);
        expect(reports.slice(3).map(({ body }) => body.message)).toEqual([
          'No reports left for cy',
          'No reports left for ann',
        ]);
      });

      it('shows its maintenance page, and takes an order once that is over', () => {
        const { during, notice, title, orders } = asWithout('maintenance');
        expect(statuses(during)).toEqual([503, 503, 503, 503]);
        expect([notice, title]).toEqual(['Closed for maintenance', 'Boutique']);
        expect(orders).toEqual([{ item: 'hat', user: 'ann' }]);
      });

      it('logs no uncaught error, and warns only of the old save that it did not retry', () => {
        expect(throttled.complaints).toEqual([jasmine.stringContaining('orderWrites')]);
      });
    });
  }
});
