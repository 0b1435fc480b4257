import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { bundle as bundlePage, launch, startSite } from '../../test/tabs/site.js';
import { figure, median, percent, spread, table, verdict } from './report.js';
import { bundle } from './size.js';
import { busiestWindow } from './time.js';

const LIMIT = 20;
const RULES = { window: {}, 'window, from the finish': { countFrom: 'finish' }, 'evenly spaced': { burst: 1 } };

const run = (tab, name, ...args) => tab.evaluate(call => globalThis.app[call.name](...call.args), { name, args });
const configure = (pages, options, name = crypto.randomUUID()) =>
  Promise.all(pages.map(tab => run(tab, 'configure', options, name)));

async function rate(site, pages) {
  const rows = [];
  for (const [name, extra] of Object.entries(RULES)) {
    await configure(pages, { rate: { limit: LIMIT, interval: 1000, ...extra } });
    site.log.length = 0;
    const end = Date.now() + 9000;
    const byTab = await Promise.all(pages.map((tab, index) => run(tab, 'load', index, end)));
    const arrivals = site.log.map(entry => entry.at);
    // Whole windows from the second on, when every tab has joined. At the full rate each takes a second.
    const windows = Math.floor((arrivals.length - 1) / LIMIT) - 1;
    const used = (windows * 1000) / (arrivals[(windows + 1) * LIMIT] - arrivals[LIMIT]);
    const [started, arrived] = [byTab.flat(), arrivals].map(times => busiestWindow(times, 1000));
    // Only a rule that counts from the finish makes a promise about arrivals, which the network can bunch.
    const isMet = used >= 0.9 && (extra.countFrom ? arrived : started) <= LIMIT;
    const least = Math.min(...byTab.map(own => own.length)) / byTab.flat().length;
    rows.push([
      name,
      percent(used),
      started,
      arrived,
      percent(least),
      verdict(`tabs' rate, ${name}`, isMet, 'never over, ≥ 90%'),
    ]);
  }
  const header = ['rule', 'rate used', 'most starts in a second', 'most at the server', 'smallest share', 'target'];
  table(`Four tabs, ${LIMIT} a second`, header, rows);
}

async function handOver(pages) {
  const delays = [];
  await configure(pages, { concurrency: 1 });
  await run(pages[0], 'acquire');
  for (let round = 0; round < 40; round++) {
    const acquired = run(pages[(round + 1) % 4], 'acquire');
    await sleep(100);
    const releasedAt = await run(pages[round % 4], 'release');
    delays.push((await acquired) - releasedAt);
  }
  await run(pages[0], 'release');
  const target = verdict('hand-over between tabs', Math.max(...delays) <= 50, 'all ≤ 50');
  table('A freed slot passes to another tab', ['ms', 'target'], [[spread(delays), target]]);
}

async function history(tab) {
  const rows = [];
  for (const entries of [0, 20_000]) {
    const [options, name] = [{ rate: { limit: 1e6, interval: 86_400_000 } }, crypto.randomUUID()];
    await configure([tab], options, name);
    await run(tab, 'fill', entries);
    await tab.reload();
    await configure([tab], options, name);
    const [first, ...rest] = await run(tab, 'time', 200);
    rows.push([figure(entries), figure(first), figure(median(rest))]);
  }
  table(
    "A call in a reloaded tab, under a day's quota",
    ['calls in the history', 'first call, ms', 'later calls, ms'],
    rows,
  );
}

async function size() {
  const limiter = "export { Limiter } from 'rxjs-sluice';";
  const added = (await bundle(`${limiter} export * from 'rxjs-sluice/tabs';`)).kB - (await bundle(limiter)).kB;
  const target = verdict('size of rxjs-sluice/tabs', added <= 8, '≤ 8');
  table('What rxjs-sluice/tabs adds to Limiter', ['kB, minified and gzipped', 'target'], [[figure(added), target]]);
}

export async function tabs() {
  const browser = await launch();
  const site = await startSite(
    browser,
    await bundlePage(fileURLToPath(new URL('./tabs-page.js', import.meta.url)), { fromSource: false }),
  );
  try {
    const pages = await Promise.all([1, 2, 3, 4].map(() => site.openTab()));
    await rate(site, pages);
    await handOver(pages);
    await history(pages[0]);
    await size();
  } finally {
    await site.stop();
    await browser.close();
  }
}
