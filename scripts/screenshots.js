// Saves pictures of the built demo: every view into build/screenshots, and the README's into docs.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { mkdirSync, rmSync } from 'node:fs';
import { launchBrowser } from './browser.js';

const FIRST_LATE_ROW = 88;

/** Holds a run still for its picture: the later rows' requests get no answer. */
async function archiveSome(page) {
  await page.getByLabel('Make every seventh row fail').check();
  const isLate = ({ pathname }) => Number(/^\/api\/rows\/(\d+)/.exec(pathname)?.[1]) >= FIRST_LATE_ROW;
  await page.route(isLate, () => undefined);
  await page.getByRole('button', { name: 'Archive all' }).click();
  await page.locator(`.rows li:nth-child(${FIRST_LATE_ROW + 4}) .running`).waitFor();
}

const views = {
  async search(page) {
    await page.getByRole('combobox').pressSequentially('Santo', { delay: 40 });
    await page.getByText('for “S”').last().waitFor();
    await page.keyboard.press('ArrowDown');
  },
  async autosave(page) {
    await page.getByRole('textbox', { name: 'shopping' }).fill('Coffee, bread');
    await page.getByText('All changes saved').waitFor();
    await page.getByLabel('Make saves fail').check();
    await page.getByRole('textbox', { name: 'plans' }).fill('Meet in Oslo on Friday. Bring the maps.');
    await page.getByRole('button', { name: 'Try again' }).waitFor();
  },
  charts: page => page.waitForFunction(() => document.querySelector('dl > :last-child dd')?.innerText > 30),
  async bulk(page) {
    for (const name of ['Upload six files', 'Cancel clip-5.bin']) await page.getByRole('button', { name }).click();
    await archiveSome(page);
  },
  playground: page => page.locator('[aria-busy=false] .emitted').nth(10).waitFor(),
};

rmSync('build/screenshots', { recursive: true, force: true });
mkdirSync('build/screenshots');
const env = { ...process.env, NOTES_FILE: 'build/screenshots/notes.json' };
const server = fork('projects/demo/serve.ts', ['0'], { env, execArgv: ['--import', 'tsx'] });
const [address] = await once(server, 'message');
const browser = await launchBrowser();
try {
  for (const [colorScheme, width] of [
    ['light', 1080],
    ['dark', 375],
  ]) {
    for (const [view, play] of Object.entries(views)) {
      const page = await browser.newPage({ colorScheme, viewport: { width, height: 720 } });
      await page.goto(`${address}/#${view}`);
      await play(page);
      await page.screenshot({ path: `build/screenshots/${view}-${colorScheme}.png`, fullPage: true });
      await page.close();
    }
  }

  const page = await browser.newPage({ viewport: { width: 760, height: 900 } });
  await page.goto(`${address}/#bulk`);
  await archiveSome(page);
  await page.addStyleTag({ content: '.rows { max-height: 12rem } .status { display: none }' });
  await page.getByText('Row 77').evaluate(row => row.scrollIntoView());
  await page.getByRole('region', { name: 'Archive' }).screenshot({ path: 'docs/bulk.png' });
} finally {
  await browser.close();
  server.kill();
}
