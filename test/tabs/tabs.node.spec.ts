import { Limiter } from '../../src/index.js';
import { TabStore } from '../../src/tabs/index.js';
import { busiestWindow, record, sleep, until, upTo, watch } from '../helpers/record.js';
import { bundle, launch, PAGE_SCRIPT, startSite } from './site.js';

declare const app;

/** Set by `npm run test:browsers`. Otherwise the browser is Chromium. */
const { ENGINE } = process.env;

const needsChromiumTo = what => ENGINE && pending(`Only Chromium can be told to ${what}.`);

describe('tabs of one site', () => {
  let browser, script, site;
  beforeAll(
    async () => ([browser, script] = await Promise.all([launch(ENGINE), bundle(PAGE_SCRIPT, { fromSource: true })])),
    240_000,
  );
  afterAll(() => browser?.close());
  beforeEach(async () => (site = await startSite(browser, script)), 240_000);
  afterEach(() => site.stop());

  const hour = limit => ({ limit, interval: 3_600_000 });
  const configure = (tab, options) => tab.evaluate(sent => app.configure(sent), options);
  const openTabs = (count, options) =>
    Promise.all(upTo(count).map(() => site.openTab().then(tab => configure(tab, options).then(() => tab))));
  const call = (tab, query) => tab.evaluate(sent => app.call(sent), query);
  const arrival = async by => (
    await until(() => site.log.some(entry => entry.by === by)),
    site.log.find(entry => entry.by === by)
  );
  const callers = () => site.log.map(entry => entry.by);
  /** Resolves once the other tabs can know that this one waits. */
  const beginWaiting = (tab, query) =>
    tab.evaluate(async sent => {
      void app.call(sent);
      for (let reads = 0; reads < 2; reads++) await app.limiter.remaining();
    }, query);
  const troublesOf = tab => tab.evaluate(() => app.troubles);
  const command = async (tab, ...args) => (await site.context.newCDPSession(tab)).send(...args);

  it('share concurrency and rate, with a worker too', async () => {
    const options = { concurrency: 3, rate: { limit: 12, interval: 200, countFrom: 'finish' } };
    const tabs = await openTabs(3, options);
    tabs.push(await site.openWorker(tabs[0]));
    await configure(tabs[3], options);
    await Promise.all(tabs.map((tab, by) => call(tab, { by, count: 10, duration: 10 })));
    expect(site.log.length).toBe(40);
    expect(Math.max(...site.log.map(entry => entry.open))).toBeLessThanOrEqual(3);
    expect(
      busiestWindow(
        site.log.map(entry => entry.at),
        200,
      ),
    ).toBeLessThanOrEqual(12);
    for (const tab of tabs) expect(await tab.evaluate(() => app.troubles)).toEqual([]);
  });

  const endings = {
    closed: tab => tab.close(),
    crashed: tab => Promise.all([tab.waitForEvent('crash'), void watch(command(tab, 'Page.crash'))]),
    reloaded: tab => tab.reload(),
  };
  for (const [fate, end] of Object.entries(endings)) {
    it(`go on when one is ${fate} waiting, and one running, and count what was begun once`, async () => {
      if (fate === 'crashed') needsChromiumTo('crash one tab');
      const [running, waiting, last] = await openTabs(3, { concurrency: 1, rate: { ...hour(5), countFrom: 'finish' } });
      watch(call(running, { by: 'running' }));
      await arrival('running');
      await beginWaiting(waiting, { by: 'waiting' });
      await beginWaiting(last, { by: 'last', duration: 0 });
      await end(waiting);
      expect(callers()).toEqual(['running']);
      await end(running);
      await arrival('last');
      expect([callers(), (await last.evaluate(() => app.limiter.remaining())).rate[0].left]).toEqual([
        ['running', 'last'],
        3,
      ]);
    });
  }

  it('remember the rate history and a pause over a reload', async () => {
    const [tab] = await openTabs(1, { rate: hour(3) });
    await call(tab, { by: 'before', count: 2, duration: 0 });
    await tab.evaluate(() => (app.limiter.pauseFor(60_000, 'k'), app.limiter.close()));
    await tab.reload();
    await configure(tab, { rate: hour(3) });
    expect(
      await tab.evaluate(() => app.limiter.run(() => 'ran', { key: 'k', maxWait: 100 }).catch(error => error.name)),
    ).toBe('WaitTimeoutError');
    await beginWaiting(tab, { by: 'after', count: 2, duration: 0 });
    await arrival('after');
    expect([callers(), await tab.evaluate(() => app.limiter.stats().waiting)]).toEqual([
      ['before', 'before', 'after'],
      1,
    ]);
  });

  const freeze = async tab => {
    // Playwright keeps every page in the foreground, where it cannot be frozen, and has no public way to stop.
    const session = tab._connection.toImpl(tab).delegate._mainFrameSession._client;
    await tab.evaluate(() => document.addEventListener('freeze', () => console.log('frozen')));
    await session.send('Emulation.setFocusEmulationEnabled', { enabled: false });
    await Promise.all([tab.waitForEvent('console'), session.send('Page.setWebLifecycleState', { state: 'frozen' })]);
    return () => session.send('Page.setWebLifecycleState', { state: 'active' });
  };

  it('pass over one that is frozen while it waits, and leave one that is frozen running its slot', async () => {
    needsChromiumTo('freeze a tab');
    const [running, waiting, awake] = await openTabs(3, { concurrency: 2 });
    watch(call(running, { by: 'running', count: 2 }));
    await until(() => site.log.length === 2);
    await beginWaiting(waiting, { by: 'waiting', duration: 0 });
    const thaw = await freeze(waiting);
    site.log[0].end();
    await until(() => running.evaluate(() => app.limiter.stats().running === 1));
    await freeze(running);
    await call(awake, { by: 'awake', count: 3, duration: 10 });
    await thaw();
    await arrival('waiting');
    expect(callers()).toEqual(['running', 'running', 'awake', 'awake', 'awake', 'waiting']);
    expect(Math.max(...site.log.map(entry => entry.open))).toBe(2);
  });

  it('give its turn to one whose timers are held back, as in the background', async () => {
    const [slow, quick] = await openTabs(2, { rate: { limit: 1, interval: 60 } });
    await slow.evaluate(() => (window.setTimeout = window.setInterval = () => 0));
    await beginWaiting(quick, { by: 'quick', count: 200, duration: 0 });
    await call(slow, { by: 'slow', duration: 0 });
    expect(callers().length).toBeLessThan(100);
  });

  it('go on at whichever step one of them is frozen, and it goes on when thawed', async () => {
    const options = { concurrency: 1, rate: { limit: 1000, interval: 1000, burst: 1 } };
    const [victim, other] = await openTabs(2, options);
    await other.evaluate(() => app.limiter.remaining());
    let step = 1;
    for (; ; step++) {
      site.log.length = 0;
      await configure(victim, options);
      const done = watch(
        victim.evaluate(at => (app.stallAt(at), app.limiter.run(() => 0).then(() => app.limiter.close())), step),
      );
      await until(() => site.log.length > 0 || done.state !== 'pending');
      if (site.log.length === 0) break;
      await call(other, { by: 'other', duration: 0 });
      site.log[0].end();
      await until(() => done.state === 'fulfilled');
    }
    expect(step).toBeGreaterThan(5);
    expect(await troublesOf(victim)).toEqual([]);
    // WebKit commits only while the page runs, so there the other tab has had to go on alone.
    if (ENGINE !== 'webkit') expect(await troublesOf(other)).toEqual([]);
    else await until(async () => (await troublesOf(other)).at(-1) === 'recovery');
  }, 180_000);

  it('go on when one opens a dialog just after a call', async () => {
    const [asking, other] = await openTabs(2, { concurrency: 2 });
    // Playwright dismisses a dialog that nobody listens for.
    asking.on?.('dialog', () => undefined);
    watch(asking.evaluate(() => app.limiter.run(() => 0).then(() => app.ask())));
    await arrival('asking');
    await call(other, { by: 'other', count: 3, duration: 20 });
    expect(callers()).toEqual(['asking', 'other', 'other', 'other']);
    expect(await troublesOf(other)).toEqual(ENGINE === 'webkit' ? ['outage'] : []);
  });

  it('do not let a claim that was passed over start late, beside the one that passed it', async () => {
    const [victim, other] = await openTabs(2, { concurrency: 1 });
    // Otherwise the victim would make the database, and in WebKit hold up the other's `open` and not just its turn.
    await other.evaluate(() => app.limiter.remaining());
    watch(victim.evaluate(() => (app.stallAt(3), app.call({ by: 'victim', duration: 0 }))));
    const stall = await arrival('stalled');
    watch(call(other, { by: 'other' }));
    const held = await arrival('other');
    stall.end();
    await beginWaiting(victim, { count: 0 });
    await sleep(50);
    expect(callers()).toEqual(['stalled', 'other']);
    held.end();
    expect((await arrival('victim')).open).toBe(1);
  });

  const wipes = {
    "the site's data is cleared": tab =>
      command(tab, 'Storage.clearDataForOrigin', { origin: site.url, storageTypes: 'indexeddb' }),
    'the database is deleted': tab =>
      tab.evaluate(() => new Promise(done => (indexedDB.deleteDatabase('sluice:v1:api').onsuccess = () => done(0)))),
  };
  for (const [name, wipe] of Object.entries(wipes)) {
    it(`tell each other again what is running when ${name}`, async () => {
      if (name.includes('cleared')) needsChromiumTo("clear a site's data");
      const [running, other] = await openTabs(2, { concurrency: 1 });
      watch(call(running, { by: 'running' }));
      const held = await arrival('running');
      await running.evaluate(() => app.limiter.remaining());
      await wipe(other);
      await until(() => other.evaluate(async () => (await app.limiter.remaining()).slots === 0));
      await beginWaiting(other, { by: 'other', duration: 0 });
      held.end();
      expect((await arrival('other')).open).toBe(1);
    });
  }

  it('keep their limits to themselves when the storage is full', async () => {
    needsChromiumTo('shrink the storage');
    const [tab] = await openTabs(1, { concurrency: 1, rate: hour(9) });
    await command(tab, 'Storage.overrideQuotaForOrigin', { origin: site.url, quotaSize: 1 });
    await call(tab, { by: 'tab', count: 3, duration: 5 });
    expect([site.log.map(entry => entry.open), await tab.evaluate(() => app.troubles)]).toEqual([
      [1, 1, 1],
      ['outage'],
    ]);
  });

  it('keep their limits to themselves on an insecure page', async () => {
    const tab = await site.context.newPage();
    await tab.addScriptTag({ content: script });
    await configure(tab, { concurrency: 1 });
    const seen = () => {
      for (let n = 0; n < 2; n++) void app.limiter.acquire();
      return [isSecureContext, app.limiter.stats().running, app.troubles];
    };
    expect(await tab.evaluate(seen)).toEqual([false, 1, ['outage']]);
  });

  it('come back from the back/forward cache, however busy the others were meanwhile', async () => {
    const [tab, other] = await openTabs(2, { rate: hour(5) });
    await call(tab, { by: 'tab', duration: 0 });
    await until(() => tab.evaluate(async () => (await navigator.locks.query()).held.length === 0));
    await tab.goto(`${site.url}elsewhere`);
    await call(other, { by: 'other', duration: 0 });
    const back = await site.goBack(tab);
    expect(await back.evaluate(() => app.limiter?.remaining().then(({ rate }) => rate[0].left))).toBe(3);
  });

  describe('when one with work follows a link and comes back,', () => {
    /** Only WebKit keeps a page that holds a lock. It takes the lock away. */
    const goBack = async tab => {
      const back = await site.goBack(tab);
      const wasKept = await back.evaluate(() => !!app.limiter);
      if (ENGINE === 'webkit') expect(wasKept).toBeTrue();
      if (!wasKept) await configure(back, { concurrency: 1 });
      return { back, wasKept };
    };

    it('count its running task again', async () => {
      const [tab, other] = await openTabs(2, { concurrency: 1 });
      await tab.evaluate(() => app.hold());
      await tab.goto(`${site.url}elsewhere`);
      await until(() => other.evaluate(async () => (await app.limiter.remaining()).slots === 1));
      const { back, wasKept } = await goBack(tab);
      if (!wasKept) await back.evaluate(() => app.hold());
      await until(() => other.evaluate(async () => (await app.limiter.remaining()).slots === 0));
      await beginWaiting(other, { by: 'other', duration: 0 });
      expect([callers(), await back.evaluate(() => app.held.signal.aborted)]).toEqual([[], false]);
      await back.evaluate(() => app.held.end());
      await arrival('other');
      expect(await troublesOf(back)).toEqual([]);
    });

    it('stop its task if another has taken the slot, and hold back its next', async () => {
      const [tab, other] = await openTabs(2, { concurrency: 1 });
      await tab.evaluate(() => app.hold());
      await tab.goto(`${site.url}elsewhere`);
      watch(call(other, { by: 'other' }));
      const held = await arrival('other');
      const { back, wasKept } = await goBack(tab);
      await beginWaiting(back, { by: 'back', duration: 0 });
      if (wasKept) expect(await back.evaluate(() => app.held.signal.reason?.problem)).toBe('lease-lost');
      expect(callers()).toEqual(['other']);
      held.end();
      expect((await arrival('back')).open).toBe(1);
    });

    it('go on sharing, at whatever point in its calls it leaves', async () => {
      const [first, other] = await openTabs(2, { concurrency: 1 });
      let tab = first;
      // A page that leaves while it makes the database can hold up the others, which is an outage.
      await other.evaluate(() => app.limiter.remaining());
      await tab.evaluate(() => void app.keepCalling());
      for (const round of upTo(ENGINE === 'webkit' ? 6 : 1)) {
        await tab.goto(`${site.url}elsewhere`);
        await other.evaluate(() => app.hold());
        ({ back: tab } = await goBack(tab));
        await beginWaiting(tab, { by: `${round}`, duration: 0 });
        expect(callers().length).toBe(round);
        await other.evaluate(() => app.held.end());
        await arrival(`${round}`);
      }
      expect([await troublesOf(tab), await troublesOf(other)]).toEqual([[], []]);
    });

    it('let its waiting call start once the tab that it waits for is closed', async () => {
      const [tab, other] = await openTabs(2, { concurrency: 1 });
      await other.evaluate(() => app.hold());
      await beginWaiting(tab, { by: 'waiting', duration: 0 });
      await tab.goto(`${site.url}elsewhere`);
      const { back, wasKept } = await goBack(tab);
      if (!wasKept) await beginWaiting(back, { by: 'waiting', duration: 0 });
      await sleep(100);
      expect(callers()).toEqual([]);
      await other.close();
      await arrival('waiting');
    });
  });
});

describe('TabStore on a server', () => {
  it('leaves the limiter to itself, and says so once', async () => {
    const store = new TabStore({ name: 'api' });
    const limiter = new Limiter({ rate: { limit: 2, interval: 60_000 }, store });
    const events = record(limiter.events$);
    const started = [];
    for (const n of upTo(3)) watch(limiter.run(() => started.push(n)));
    expect([started, (await limiter.remaining()).rate[0].left]).toEqual([[0, 1], 0]);
    expect(events.values.filter(event => event.error).map(event => [event.type, event.error.message])).toEqual([
      ['outage', jasmine.stringContaining('needs IndexedDB and Web Locks')],
    ]);
    await store.reset();
    expect(started).toEqual([0, 1, 2]);
    await Promise.all([limiter.close(), store.close()]);
  });
});
