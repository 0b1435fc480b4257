import { build } from 'esbuild';
import { fileURLToPath } from 'node:url';
import { launchBrowser } from '../../scripts/browser.js';
import { contendersFor } from './feed-viewer.js';
import { alternate, start } from './processes.js';
import { figure, median, table, verdict } from './report.js';

const ROUNDS = Number(process.env.ROUNDS ?? 5);
/** The ms of each run, in place of the feed's own `duration`. */
const DURATION = Number(process.env.DURATION ?? 0);
const WARM_UP = 200;

/** A run lasts at least twice as long as it takes to draw every symbol, and all of them together about four minutes. */
const FEEDS = {
  '5 symbols, 5 ms of CPU': { symbols: 5, cpu: 5, duration: 1500 },
  '500 symbols, 0.5 ms of CPU': { symbols: 500, cpu: 0.5, duration: 1500 },
  '5 symbols, 20 ms async': { symbols: 5, waits: 20, duration: 600 },
  '500 symbols, 20 ms async': { symbols: 500, waits: 20, duration: 600 },
  '1 shown of 5, 5 ms of CPU': { symbols: 5, shown: 1, cpu: 5, duration: 600 },
  '500 symbols, 2 ms in a Web Worker': { symbols: 500, inWorker: 2, duration: 2500 },
};

const FIGURES = {
  age: 'median age, ms',
  worst: 'worst on screen, ms',
  draws: 'draws a second',
  frames: 'frames a second',
};

const NO_OLDER = ['≤ 1', ratio => ratio <= 1];

/** In Chromium, for our figure divided by that of the first peer. */
const TARGETS = {
  '500 symbols, 0.5 ms of CPU': { age: NO_OLDER, worst: NO_OLDER, draws: ['≥ 0.95', ratio => ratio >= 0.95] },
  '500 symbols, 2 ms in a Web Worker': { age: NO_OLDER, worst: NO_OLDER },
};

async function compare(title, feeds, view, targets = {}) {
  const [rows, verdicts] = [[], []];
  for (const [name, feed] of feeds) {
    const contenders = Object.keys(contendersFor(feed));
    for (const contender of contenders) await view(contender, { ...feed, duration: WARM_UP });
    const load = { ...feed, duration: DURATION || feed.duration };
    const viewers = contenders.map(contender => ({ ask: () => view(contender, load), stop: () => undefined }));
    const runs = await alternate(viewers, ROUNDS);
    // A run that drew nothing has no age.
    const medianOf = (index, field) => median(runs[index].map(run => run[field] ?? Infinity));
    for (const [index, contender] of contenders.entries()) {
      const medians = Object.keys(FIGURES).map(field => medianOf(index, field));
      rows.push([name, contender, ...medians.map(each => (each < Infinity ? figure(each) : 'none'))]);
    }
    for (const [field, [target, isMet]] of Object.entries(targets[name] ?? {})) {
      const ratio = medianOf(0, field) / medianOf(1, field);
      const outcome = verdict(`${field} with ${name}`, isMet(ratio), target);
      verdicts.push([name, FIGURES[field], contenders[1], figure(ratio), outcome]);
    }
  }
  table(title, ['feed', 'contender', ...Object.values(FIGURES)], rows);
  if (verdicts.length > 0) table('Targets for feeds', ['feed', 'figure', 'against', 'ratio', 'target'], verdicts);
}

async function inNode(url, feeds) {
  const worker = await start('feed-worker.js', []);
  await compare('A feed of 2,000 quotes a second, in Node', feeds, (...run) => worker.ask([url, ...run]));
  worker.stop();
}

async function inChromium(url, feeds) {
  const entryPoints = [fileURLToPath(new URL('feed-viewer.js', import.meta.url))];
  const { outputFiles } = await build({ entryPoints, bundle: true, globalName: 'viewer', write: false });
  const browser = await launchBrowser();
  try {
    const page = await browser.newPage();
    // From the feed's own origin, since a blank page may not reach loopback.
    await page.goto(url.replace('ws', 'http'));
    await page.addScriptTag({ content: outputFiles[0].text });
    // The browser's own start-up would otherwise fall in the first contender's run.
    await page.waitForTimeout(2000);
    const view = (...run) => page.evaluate(args => globalThis.viewer.view(WebSocket, ...args), [url, ...run]);
    const title = `A feed of 2,000 quotes a second, in Chromium ${browser.version().split('.')[0]}`;
    await compare(title, feeds, view, TARGETS);
  } finally {
    await browser.close();
  }
}

/** `only` is any part of a case's name, such as `Worker` or `Chromium, 500 symbols, 0.5`. */
export async function feeds(only = '') {
  const chosenFor = host => Object.entries(FEEDS).filter(([name]) => `${host}, ${name}`.includes(only));
  const forNode = chosenFor('Node').filter(([, feed]) => !feed.inWorker);
  const forChromium = chosenFor('Chromium');
  if (forNode.length + forChromium.length === 0) {
    throw new Error(`No feed matches "${only}". In Node and Chromium there are: ${Object.keys(FEEDS).join('; ')}`);
  }
  const server = await start('feed-server.js', []);
  const url = await server.ask();
  if (forNode.length > 0) await inNode(url, forNode);
  if (forChromium.length > 0) await inChromium(url, forChromium);
  server.stop();
}
