import { build } from 'esbuild';
import { fileURLToPath } from 'node:url';
import { launchBrowser } from '../../scripts/browser.js';
import { operatorRaces, runRaces } from './speed.js';

/** The operator races, each contender in a browser context of its own. */
export async function chromium(only) {
  const entryPoints = [fileURLToPath(new URL('workloads.js', import.meta.url))];
  const { outputFiles } = await build({ entryPoints, bundle: true, globalName: 'workloads', write: false });
  const browser = await launchBrowser();

  async function inPage(name, size) {
    const page = await browser.newPage();
    await page.addScriptTag({ content: outputFiles[0].text });
    const warmUp = async entrant => void (globalThis.round = await globalThis.workloads.prepare(...entrant));
    await page.evaluate(warmUp, [name, size]);
    return { ask: () => page.evaluate(() => globalThis.round()), stop: () => page.close() };
  }

  try {
    await runRaces(`Speed in Chromium ${browser.version().split('.')[0]}`, operatorRaces, inPage, only);
  } finally {
    await browser.close();
  }
}
