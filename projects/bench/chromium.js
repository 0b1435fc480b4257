import { build } from 'esbuild';
import { fileURLToPath } from 'node:url';
import { launchBrowser } from '../../scripts/browser.js';
import { operatorRaces, printRaces, runRaces } from './speed.js';

/** The operator races, each contender in a browser context of its own. */
export async function chromium(only) {
  const contents = "export * as sluice from 'rxjs-sluice'; export { prepare } from './workloads.js';";
  const stdin = { contents, resolveDir: fileURLToPath(new URL('.', import.meta.url)) };
  const { outputFiles } = await build({ stdin, bundle: true, globalName: 'workloads', write: false });
  const browser = await launchBrowser();

  async function inPage(name, size) {
    const page = await browser.newPage();
    await page.addScriptTag({ content: outputFiles[0].text });
    const warmUp = async entrant => {
      const { prepare, sluice } = globalThis.workloads;
      globalThis.round = await prepare(sluice, ...entrant);
    };
    await page.evaluate(warmUp, [name, size]);
    return { ask: () => page.evaluate(() => globalThis.round()), stop: () => page.close() };
  }

  try {
    printRaces(`Speed in Chromium ${browser.version().split('.')[0]}`, await runRaces(operatorRaces, inPage, only));
  } finally {
    await browser.close();
  }
}
