import { sleep, until, upTo } from '../helpers/record.js';
import { asksBeforeReload, useDemo } from './use-demo.js';

describe("the demo's bulk view", () => {
  const demo = useDemo();
  let page;

  const openTab = async () => {
    const tab = await demo.newTab();
    await tab.goto(`${demo.address()}/#bulk`);
    return tab;
  };
  beforeEach(async () => (page = await openTab()));

  const press = (name, tab = page) => tab.getByRole('button', { name, exact: true }).click();
  const slide = (name, value) => page.getByRole('slider', { name }).fill(String(value));
  const count = async (name, tab = page) => Number(await tab.locator(`dt:text-is("${name}") + dd`).innerText());
  const reach = (name, least, tab = page) => until(async () => (await count(name, tab)) >= least);
  const says = text => page.getByText(text).and(page.locator('.reason')).waitFor();
  const refusals = async () =>
    (await page.evaluate(async () => (await fetch(`/api/quota?caller=${localStorage.caller}`)).json())).refused;

  describe('rows', () => {
    it('say why they wait, pause, and all get through with no 429, though the first request fails', async () => {
      await demo.failFirst('**/api/rows/1?*');
      await slide('Rate', 5);
      await press('Archive all');
      await says('Waiting for the rate limit');
      await press('Pause');
      await says('Paused');
      await slide('Rate', 40);
      await until(async () => (await count('running')) === 0);
      const atPause = await count('archived');
      await sleep(300);
      expect([await count('archived'), await count('running')]).toEqual([atPause, 0]);
      await press('Resume');
      await reach('archived', 200);
      expect([await page.locator('.rows .fulfilled').count(), await refusals()]).toEqual([200, 0]);
      expect(await asksBeforeReload(page)).toBeFalse();
    });

    it('ask before a reload in mid-run, go on behind another view, and are counted when cancelled', async () => {
      await slide('Rate', 5);
      await press('Archive all');
      await reach('archived', 1);
      expect(await asksBeforeReload(page)).toBeTrue();
      for (const name of ['Search', 'Bulk calls']) await page.getByRole('link', { name, exact: true }).click();
      await press('Pause');
      await press('Cancel');
      await reach('cancelled', 1);
      expect((await count('archived')) + (await count('cancelled'))).toBe(200);
      const bar = page.getByRole('progressbar', { name: 'Rows archived' });
      expect(await bar.evaluate(({ position }) => position)).toBe((await count('archived')) / 200);
      expect(await page.getByRole('button', { name: 'Pause' }).count()).toBe(1);
      expect(await page.locator('.rows li').last().innerText()).toMatch(/^Row 200\s+cancelled$/);
      expect(await page.locator(':focus').innerText()).toBe('Cancel');
    });

    it('start afresh when the user reloads all the same', async () => {
      await slide('Rate', 5);
      await press('Archive all');
      await reach('archived', 1);
      page.once('dialog', dialog => dialog.accept());
      await page.reload();
      expect([await count('archived'), await count('waiting')]).toEqual([0, 0]);
      await press('Archive all');
      await reach('archived', 1);
    });

    it('say that the server is gone, and those that failed are tried again once it is back', async () => {
      await slide('Rate', 20);
      await press('Archive all');
      await reach('archived', 1);
      await demo.restart(async () => {
        await says('Waiting to try again: the server cannot be reached');
        await reach('failed', 1);
        await press('Cancel');
      });
      await says('Failed after three attempts: the server cannot be reached');
      const [archived, failed] = [await count('archived'), await count('failed')];
      await press('Retry failed');
      await reach('archived', archived + failed);
      expect(await count('failed')).toBe(0);
    });

    it("meet the server's 429s when another client spends their quota, and go on", async () => {
      demo.expectFailedRequests();
      await page.evaluate("localStorage.caller = 'crowded'");
      const spend = async () => (await fetch(`${demo.address()}/api/limited?caller=crowded&id=0&latency=0`)).text();
      await press('Archive all');
      await until(async () => {
        await Promise.all(upTo(40).map(spend));
        return (await page.locator('.reason').innerText()) === 'Waiting, as the server has asked.';
      });
      expect(await page.getByText('429s so far').innerText()).toMatch(/: [1-9]/);
      await reach('archived', (await count('archived')) + 10);
    });
  });

  describe('switches', () => {
    /** Runs until more than a second's quota is done. */
    const runWith = async (name, tabs) => {
      for (const tab of tabs) await tab.getByRole('checkbox', { name }).check();
      await Promise.all(tabs.map(tab => press('Archive all', tab)));
      for (const tab of tabs) await reach('archived', 46 / tabs.length, tab);
    };

    it("let two tabs share the server's limit", async () => {
      await runWith('Share the limits across tabs', [page, await openTab()]);
      expect(await refusals()).toBe(0);
      expect(await page.getByRole('checkbox', { name: 'Share' }).isDisabled()).toBeTrue();
      expect(await page.evaluate(async () => (await navigator.locks.query()).held.length)).toBe(2);
    });

    it("learn the server's limit, with no rate set", async () => {
      await runWith("Learn the server's limit", [page]);
      expect([await refusals(), await page.getByRole('slider', { name: 'Rate' }).count()]).toEqual([0, 0]);
    });
  });

  describe('uploads', () => {
    const statuses = async () => (await page.locator('.uploads .badge').allInnerTexts()).join(' ');

    it('go three at a time, and one that is cancelled while it waits is never sent', async () => {
      // Requests that never leave keep the queue still, however slow the clicks are.
      await page.evaluate('sent = []; XMLHttpRequest.prototype.send = file => void sent.push(file.name)');
      await press('Upload six files');
      for (const name of ['clip-4.bin', 'clip-2.bin']) await press(`Cancel ${name}`);
      await until(async () => (await statuses()) === 'uploading cancelled uploading cancelled uploading waiting');
      expect(await asksBeforeReload(page)).toBeTrue();
      await press('Cancel all');
      await until(async () => (await statuses()) === Array(6).fill('cancelled').join(' '));
      expect(await page.evaluate('sent')).toEqual([1, 2, 3, 5].map(number => `clip-${number}.bin`));
    });

    it('say why they failed, and show their progress when tried again', async () => {
      await demo.restart(async () => {
        await press('Upload six files');
        await page.getByText('Not uploaded: the server cannot be reached').nth(5).waitFor();
      });
      await press('Retry clip-6.bin');
      const bar = page.getByRole('progressbar', { name: 'clip-6.bin' });
      await until(() => bar.evaluate(({ value }) => value > 0 && value < 1));
      await page.locator('.uploads .badge.fulfilled').waitFor();
      expect(await statuses()).toBe('failed failed failed failed failed done');
    });
  });
});
