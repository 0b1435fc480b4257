// Saves pictures of the built demo: every view into build/screenshots, and the README's into docs.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { launchBrowser } from './browser.js';

const views = {
  async search(page) {
    await page.getByRole('combobox').pressSequentially('Santo', { delay: 40 });
    await page.getByText('for “S”').last().waitFor();
    await page.keyboard.press('ArrowDown');
  },
  async autosave(page) {
    const box = page.getByRole('textbox', { name: 'Note' });
    await box.fill('Meet in Oslo on Friday.');
    await page.getByText('All changes saved').waitFor();
    await page.getByLabel('Make saves fail').check();
    await box.pressSequentially(' Bring the maps.', { delay: 20 });
    await page.getByRole('button', { name: 'Try again' }).waitFor();
  },
  charts: page => page.waitForFunction(() => document.querySelector('dl > :last-child dd')?.innerText > 200),
  async bulk(page) {
    await page.getByRole('button', { name: 'Start' }).click();
    for (const name of ['Upload six files', 'Cancel clip-5.bin']) await page.getByRole('button', { name }).click();
    await page.waitForFunction(() => document.querySelector('progress').value >= 80);
  },
  playground: page => page.locator('[aria-busy=false] .emitted').nth(10).waitFor(),
};

const server = fork('projects/demo/serve.ts', ['0'], { execArgv: ['--import', 'tsx'] });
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
      if (view === 'playground' && colorScheme === 'light')
        await page.screenshot({ path: 'docs/playground.png', fullPage: true });
      await page.close();
    }
  }
} finally {
  await browser.close();
  server.kill();
}
