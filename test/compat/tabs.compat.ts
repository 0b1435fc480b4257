import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { until } from '../helpers/record.js';
import { bundle, launch, PAGE_SCRIPT, startSite } from '../tabs/site.js';
import { checkOut } from './history.js';
import { COMMITS, RELEASES } from './releases.js';

declare const app;

for (const commit of COMMITS.filter(each => RELEASES[each].entries.includes('tabs'))) {
  describe(`a tab on today's code, beside one on release ${commit},`, () => sideBySide(commit));
}

function sideBySide(commit) {
  let browser, scripts, site;
  beforeAll(async () => {
    const checkout = mkdtempSync(join(tmpdir(), 'sluice-release-'));
    try {
      checkOut(commit, checkout);
      const [old, today] = await Promise.all(
        [{ checkout }, {}].map(from => bundle(PAGE_SCRIPT, { fromSource: true, ...from })),
      );
      if (old === today) throw new Error('Both tabs would run the same code');
      scripts = { old, today };
    } finally {
      rmSync(checkout, { recursive: true, force: true });
    }
    browser = await launch();
  }, 240_000);
  afterAll(() => browser?.close());
  beforeEach(async () => (site = await startSite(browser, '')));
  afterEach(() => site.stop());

  const openTab = async (build, limits) => {
    const tab = await site.openTab();
    await tab.addScriptTag({ content: scripts[build] });
    await tab.evaluate(options => app.configure(options), limits);
    return tab;
  };
  const isBlocked = (tab, key?) =>
    tab.evaluate(
      key => app.limiter.run(() => false, { key, maxWait: 300 }).catch(error => error.name === 'WaitTimeoutError'),
      key,
    );

  it('shares one concurrency and one rate', async () => {
    const limits = { concurrency: 2, rate: { limit: 30, interval: 3_600_000 } };
    const tabs = [await openTab('old', limits), await openTab('today', limits)];
    await Promise.all(tabs.map(tab => tab.evaluate(() => app.call({ count: 15, duration: 20 }))));
    expect([site.log.length, Math.max(...site.log.map(entry => entry.open))]).toEqual([30, 2]);
    for (const tab of tabs) expect([await isBlocked(tab), await tab.evaluate(() => app.troubles)]).toEqual([true, []]);
  });

  for (const [first, second] of [
    ['old', 'today'],
    ['today', 'old'],
  ]) {
    it(`${second} keeps to the pause and the slot of ${first}, and takes the slot when that tab closes`, async () => {
      const [holder, waiter] = [await openTab(first, { concurrency: 1 }), await openTab(second, { concurrency: 1 })];
      await holder.evaluate(() => (app.limiter.pauseFor(600_000, 'a b'), app.limiter.remaining()));
      expect(await isBlocked(waiter, 'a b')).toBeTrue();
      await holder.evaluate(() => app.hold());
      expect(await isBlocked(waiter)).toBeTrue();
      await waiter.evaluate(() => void app.call({ duration: 0 }));
      await holder.close();
      await until(() => site.log.length === 1);
    });
  }
}
