import { build } from 'esbuild';
import { fileURLToPath } from 'node:url';
import { launchBrowser } from '../../scripts/browser.js';
import { contenders } from './feed-viewer.js';
import { start } from './processes.js';
import { figure, median, table } from './report.js';

const ROUNDS = Number(process.env.ROUNDS ?? 3);

const LOADS = {
  '5 symbols, 5 ms of CPU': { symbols: 5, cpu: 5 },
  '500 symbols, 0.5 ms of CPU': { symbols: 500, cpu: 0.5 },
  '5 symbols, 20 ms async': { symbols: 5, waits: 20 },
  '500 symbols, 20 ms async': { symbols: 500, waits: 20 },
  '1 shown of 5, 5 ms of CPU': { symbols: 5, shown: 1, cpu: 5 },
};

async function compare(title, view, only) {
  const rows = [];
  for (const [name, load] of Object.entries(LOADS).filter(([name]) => name.startsWith(only))) {
    const results = new Map(Object.keys(contenders).map(contender => [contender, []]));
    for (let round = 0; round < ROUNDS; round++) {
      for (const [contender, rounds] of results) rounds.push(await view(contender, load));
    }
    for (const [contender, rounds] of results) {
      const figures = ['age', 'worst', 'draws', 'frames'].map(field => median(rounds.map(each => each[field] ?? NaN)));
      rows.push([name, contender, ...figures.map(each => (Number.isNaN(each) ? 'none' : figure(each)))]);
    }
  }
  table(title, ['feed', 'contender', 'median age, ms', 'worst on screen, ms', 'draws', 'frames'], rows);
}

async function inNode(url, only) {
  const worker = await start('feed-worker.js', []);
  await compare('A feed of 2,000 quotes a second for 3 s, in Node', (...run) => worker.ask([url, ...run]), only);
  worker.stop();
}

async function inChromium(url, only) {
  const entryPoints = [fileURLToPath(new URL('feed-viewer.js', import.meta.url))];
  const { outputFiles } = await build({ entryPoints, bundle: true, globalName: 'viewer', write: false });
  const browser = await launchBrowser();
  const view = async (...run) => {
    const page = await browser.newPage();
    // From the feed's own origin, since a blank page may not reach loopback.
    await page.goto(url.replace('ws', 'http'));
    await page.addScriptTag({ content: outputFiles[0].text });
    const result = await page.evaluate(args => globalThis.viewer.view(WebSocket, ...args), [url, ...run]);
    await page.close();
    return result;
  };
  try {
    await compare(`The same in Chromium ${browser.version().split('.')[0]}`, view, only);
  } finally {
    await browser.close();
  }
}

/** `only` is the start of a feed's name. */
export async function feeds(only = '') {
  const server = await start('feed-server.js', []);
  const url = await server.ask();
  await inNode(url, only);
  await inChromium(url, only);
  server.stop();
}
