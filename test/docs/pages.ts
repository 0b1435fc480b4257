import { build } from 'esbuild';
import { launchBrowser } from '../../scripts/browser.js';
import { startHttp, useCleanUp } from '../helpers/servers.js';

/** Call inside `describe`. `newPage()` gives a blank page of Chromium, which is closed after the spec. */
export function useBrowser() {
  const cleanUp = useCleanUp();
  let browser;
  beforeAll(async () => (browser = await launchBrowser()), 240_000);
  afterAll(() => browser?.close());

  return async () => {
    const page = await browser.newPage();
    cleanUp(() => page.close());
    page.on('pageerror', fail);
    return page;
  };
}

/** Call inside `describe`. `openPage(code, api)` runs a module in Chromium, on a site whose `/api/` is served by `api`. */
export function usePages() {
  const cleanUp = useCleanUp();
  const newPage = useBrowser();

  return async (contents, api?) => {
    const bundle = await build({ stdin: { contents, resolveDir: process.cwd() }, bundle: true, write: false });
    const site = await startHttp((request, response) => {
      if (request.url.startsWith('/api/')) api(request, response);
      else if (request.url === '/main.js') response.end(bundle.outputFiles[0].text);
      else response.writeHead(200, { 'Content-Type': 'text/html' }).end('<body><script src="main.js"></script>');
    });
    cleanUp(site.stop);
    const page = await newPage();
    await page.goto(site.url);
    return page;
  };
}
