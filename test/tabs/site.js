// A loopback site whose pages and workers run limiters, and a server that keeps its own log of what they send.
import { build } from 'esbuild';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { launchBrowser } from '../../scripts/browser.js';
import { launchRemote } from './remote.js';

/** Chromium, unless `engine` is `firefox` or `webkit`. */
export const launch = engine =>
  engine
    ? launchRemote(engine)
    : launchBrowser({ args: ['--enable-bfcache'], ignoreDefaultArgs: ['--disable-back-forward-cache'] });

/** Bundles a page's script. With `fromSource`, `rxjs-sluice` means the src of `checkout` rather than dist. */
export async function bundle(file, { fromSource, checkout = fileURLToPath(new URL('../..', import.meta.url)) }) {
  const source = path => join(checkout, `src/${path}index.ts`);
  const alias = { 'rxjs-sluice': source(''), 'rxjs-sluice/tabs': source('tabs/') };
  const options = { entryPoints: [file], bundle: true, write: false, globalName: 'app' };
  return (await build({ ...options, alias: fromSource ? alias : {} })).outputFiles[0].text;
}

export const PAGE_SCRIPT = fileURLToPath(new URL('./page.js', import.meta.url));

/** Each site has a port, and so an origin and storage, of its own. `route` may answer a request first. */
export async function startSite(browser, script, route = () => false) {
  /** One for each request to /work, in order of arrival. One that names no `duration` lasts until its `end()`. */
  const log = [];
  const server = createServer((request, response) => {
    const { pathname, searchParams } = new URL(request.url, 'http://127.0.0.1');
    if (route(request, response)) return;
    if (pathname === '/app.js')
      return response.setHeader('Content-Type', 'text/javascript').end(script + (browser.agent ?? ''));
    if (pathname !== '/work')
      return response.setHeader('Content-Type', 'text/html').end('<script src="/app.js"></script>');
    const entry = { by: searchParams.get('by'), at: performance.now(), isOpen: true };
    entry.end = () => ((entry.isOpen = false), response.end());
    response.on('close', () => (entry.isOpen = false));
    log.push(entry);
    entry.open = log.filter(each => each.isOpen).length;
    if (searchParams.has('duration')) setTimeout(entry.end, Number(searchParams.get('duration')));
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const url = `http://127.0.0.1:${server.address().port}/`;
  const context = await browser.newContext();

  return {
    url,
    log,
    context,
    async openTab() {
      const page = await context.newPage();
      await page.goto(url);
      return page;
    },
    async openWorker(page) {
      if (page.openWorker) return page.openWorker('/app.js');
      const [worker] = await Promise.all([
        page.waitForEvent('worker'),
        page.evaluate(() => void (globalThis.worker = new Worker('/app.js'))),
      ]);
      while (!(await worker.evaluate(() => 'app' in globalThis)));
      return worker;
    },
    /** Gives the page to use from then on, since Playwright loses one that comes out of the back/forward cache. */
    async goBack(page) {
      if (browser.agent) return page.goBack().then(() => page);
      const session = await context.newCDPSession(page);
      const evaluate = async (action, argument) => {
        const expression = `(${action})(${JSON.stringify(argument)})`;
        return (await session.send('Runtime.evaluate', { expression, awaitPromise: true, returnByValue: true })).result
          .value;
      };
      await evaluate(() => globalThis.history.back()).catch(error => {
        // The page can be gone before it has answered.
        if (!error.message.includes('navigated')) throw error;
      });
      while (!(await evaluate(() => globalThis.location.pathname === '/' && 'app' in globalThis).catch(() => false)));
      return { evaluate };
    },
    async stop() {
      server.close().closeAllConnections();
      await context.close();
    },
  };
}
