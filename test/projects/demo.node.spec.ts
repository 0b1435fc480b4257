import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { basename, join } from 'node:path';
import { WebSocket } from 'ws';
import { sleep, until } from '../helpers/record.js';
import { useDemo } from './use-demo.js';

describe('the demo', () => {
  const demo = useDemo();
  let address, page;
  beforeEach(async () => ([address, page] = [demo.address(), await demo.newTab()]));

  const visit = view => page.goto(`${address}/#${view}`);
  const press = name => page.getByRole('button', { name }).click();
  const status = (text, within = page) => within.getByRole('status').filter({ hasText: text }).waitFor();
  const code = () => page.getByRole('group', { name: 'Code' }).textContent();
  const slide = (name, value) => page.getByRole('slider', { name }).fill(String(value));
  const figure = async (name, within = page) =>
    parseInt(await within.locator(`dt:text-is("${name}") + dd`).innerText());

  describe('search', () => {
    const box = () => page.getByRole('combobox', { name: 'City' });
    beforeEach(() => visit('search'));

    it('shows the results for what was typed, where the naive list goes stale', async () => {
      await slide('Server latency', 3000);
      await box().pressSequentially('Santo', { delay: 30 });
      await status('Searching');
      await page.getByText(/^\s*Stale: these are the results for “S”/).waitFor();
      await status('8 results for “Santo”');
      expect((await page.getByRole('option').allInnerTexts()).every(text => text.startsWith('Santo'))).toBeTrue();
    });

    it('is worked by keyboard, and tells assistive technology where it is', async () => {
      await box().fill('zurich');
      await status('for “zurich”');
      expect(await box().getAttribute('aria-expanded')).toBe('true');
      for (const key of ['ArrowUp', 'ArrowDown']) await box().press(key);
      const selected = page.getByRole('option', { selected: true }).filter({ hasText: '341,730' });
      expect(await selected.getAttribute('id')).toBe(await box().getAttribute('aria-activedescendant'));
      await box().press('Enter');
      await status('Zürich, CH');
      expect([await box().inputValue(), await box().getAttribute('aria-expanded')]).toEqual(['Zürich', 'false']);
      await box().press('Escape');
      await status('Type to search');
    });

    it('keeps markup as text, in its empty state', async () => {
      await box().fill('<b>&"+#');
      await status('No city begins with “<b>&"+#”');
      expect(await page.locator('.pair b').count()).toBe(0);
    });

    it('keeps both lists when the box loses focus', async () => {
      await box().fill('Oslo');
      await until(async () => (await page.locator('.cities:visible li:first-child').count()) === 2);
      await box().press('Tab');
      await page.getByRole('heading', { level: 1 }).click();
      expect(await page.locator('.cities:visible li:first-child').count()).toBe(2);
    });

    it('says that its first search failed, and searches again on request, and on the next keystroke', async () => {
      demo.expectFailedRequests();
      await page.getByLabel('Make searches fail').check();
      await box().fill('Osl');
      await status('The search failed: the server answered 500');
      await page.getByLabel('Make searches fail').uncheck();
      await press('Try again');
      await status('for “Osl”');
      await page.keyboard.type('o');
      await status('for “Oslo”');
      await page.getByRole('option').first().click();
      await status('Oslo, NO');
    });

    it('outlives a restart of the server, and a reload in mid-search', async () => {
      await box().fill('Berge');
      await demo.restart(async () => (await box().fill('Bergen'), status('the server cannot be reached')));
      await press('Try again');
      await status('for “Bergen”');
      await box().fill('B');
      await status('Searching');
      await page.reload();
      await box().fill('Bergen');
      await status('for “Bergen”');
    });
  });

  describe('autosave', () => {
    const box = () => page.getByRole('textbox', { name: 'Note' });
    const stored = async () => (await (await fetch(`${address}/api/note`)).json()).text;
    beforeEach(async () => {
      await visit('autosave');
      await slide('Server latency', 0);
    });

    it('saves the last edit, as text, though the user leaves at once', async () => {
      await box().fill('<b>');
      await box().pressSequentially('&"é');
      await page.getByRole('link', { name: 'Search' }).click();
      await until(async () => (await stored()) === '<b>&"é');
      await page.getByRole('link', { name: 'Autosave' }).click();
      await status('All changes saved');
      expect(await page.locator('.stored').innerText()).toBe('<b>&"é');
      expect((await figure('Requests')) + (await figure('Superseded'))).toBe(4);
    });

    it('says when a save has failed for good, keeps the text, and saves it on request', async () => {
      demo.expectFailedRequests();
      const before = await stored();
      await page.getByLabel('Make saves fail').check();
      await box().fill('Keep me');
      await status('Not saved');
      expect([await figure('Requests'), await stored()]).toEqual([3, before]);
      await page.getByLabel('Make saves fail').uncheck();
      await press('Try again');
      await status('All changes saved');
      expect(await stored()).toBe('Keep me');
    });
  });

  describe('live charts', () => {
    const panels = () => ['latestOnly', 'auditTime'].map(name => page.getByRole('region', { name }));
    const outlines = panel => panel.locator('path').evaluateAll(paths => paths.map(path => path.getAttribute('d')));
    const allRedrawn = async () => {
      for (const panel of panels()) {
        await status('Connected', panel);
        const before = await outlines(panel);
        await until(async () => (await outlines(panel)).every((outline, chart) => outline !== before[chart]));
      }
    };

    it('keep drawing while the feed runs, show and explain their figures, and pause', async () => {
      await visit('charts');
      await allRedrawn();
      await allRedrawn();
      for (const panel of panels()) await until(async () => (await figure('Age when drawn', panel)) >= 0);
      expect(await page.locator('.glossary dt').allInnerTexts()).toEqual(
        await panels()[0].locator('dt').allInnerTexts(),
      );

      await press('Pause');
      await until(async () => (await figure('Oldest on screen', panels()[0])) > 1000, 40_000);
      await press('Resume');
      await allRedrawn();
    });

    it('say that the server is gone, whether before they open or after, and go on when it is back', async () => {
      const saySo = () => Promise.all(panels().map(panel => status('cannot be reached', panel)));
      await visit('search');
      await demo.restart(async () => (await page.getByRole('link', { name: 'Live charts' }).click(), saySo()));
      await allRedrawn();
      await demo.restart(saySo);
      await allRedrawn();
      await page.reload();
      await allRedrawn();
    });
  });

  describe('bulk calls', () => {
    const done = async () => Number(await page.getByRole('progressbar').getAttribute('value'));
    const finished = () => page.getByRole('button', { name: 'Start' }).waitFor();
    beforeEach(() => visit('bulk'));

    it('pause, follow a new concurrency, and all get through with no 429', async () => {
      await press('Start');
      await until(async () => (await done()) > 0);
      await press('Pause');
      await until(async () => (await figure('Running')) === 0);
      const atPause = await done();
      await slide('Concurrency', 2);
      await sleep(1200);
      expect([await done(), await figure('Waiting')]).toEqual([atPause, 200 - atPause]);
      await press('Resume');
      const running = new Set();
      await until(async () => (running.add(await figure('Running')), (await done()) === 200), 40_000);
      await finished();
      expect([Math.max(...running), await figure('Failed'), await figure('429s, by the server')]).toEqual([2, 0, 0]);
    });

    it('upload three files at a time, and never send one that is cancelled while it waits', async () => {
      const statuses = async () => (await page.locator('.uploads .note').allInnerTexts()).join(' ');
      // Requests that never leave keep the queue still, however slow the clicks are.
      await page.evaluate('sent = []; XMLHttpRequest.prototype.send = file => void sent.push(file.name)');
      await press('Upload six files');
      for (const name of ['clip-4.bin', 'clip-2.bin']) await press(`Cancel ${name}`);
      await until(async () => (await statuses()) === 'uploading cancelled uploading cancelled uploading waiting');
      await press('Cancel all');
      await until(async () => (await statuses()) === Array(6).fill('cancelled').join(' '));
      expect(await page.evaluate('sent')).toEqual([1, 2, 3, 5].map(number => `clip-${number}.bin`));
    });

    it('upload a file to the server, and show its progress', async () => {
      await press('Upload six files');
      await page.locator('.uploads progress.done').first().waitFor();
      expect(await page.getByRole('progressbar', { name: 'clip-1.bin' }).evaluate(bar => bar.value)).toBeGreaterThan(0);
    });

    it("meet the server's 429s when set too fast, and still all get through", async () => {
      demo.expectFailedRequests();
      await slide('Rate', 80);
      await slide('Concurrency', 10);
      await press('Start');
      await until(async () => (await done()) === 200, 40_000);
      await finished();
      expect([await figure('Failed'), (await figure('429s, by the server')) > 0]).toEqual([0, true]);
    });
  });

  describe('playground', () => {
    const outcomes = async () => {
      const read = () => page.locator('[aria-busy=false] .outcome').allInnerTexts();
      await page.locator('[aria-busy=true] app-lanes').waitFor();
      await until(async () => (await read()).length === 10);
      return read();
    };
    beforeEach(() => visit('playground'));

    for (const name of ['concurrentMap', 'rateLimit', 'serialQueue']) {
      it(`emits every value under ${name}, and writes its code`, async () => {
        await page.getByRole('radio', { name }).check();
        expect(await outcomes()).toEqual(Array(10).fill('emitted'));
        expect(await page.getByRole('status').innerText()).toBe('');
        expect(await code()).toContain(`cities$.pipe(${name}(`);
      });
    }

    it("follows latestOnly's mode, and copies the code", async () => {
      await page.getByRole('radio', { name: 'latestOnly' }).check();
      expect(await outcomes()).toContain('superseded');
      await page.getByLabel('mode').selectOption('leading');
      expect(await outcomes()).toContain('busy');
      await press('Copy');
      await page.getByRole('button', { name: 'Copied' }).waitFor();
      expect(await page.evaluate(() => navigator.clipboard.readText())).toContain(
        "latestOnly(lookUp, { mode: 'leading' })",
      );
    });

    it("shows batches as batches, and says when the source's end flushes one", async () => {
      await page.getByRole('radio', { name: 'batchWindow' }).check();
      await slide('window', 1500);
      expect((await outcomes()).join('').replaceAll('batch ', '')).toBe('1111222233');
      expect(await page.locator('.emission').first().innerText()).toMatch(/^Batch 1: \[Shanghai(, [^,]+){3}\]$/);
      await status('flushed the last batch');
      await slide('maxSize', 5);
      expect((await outcomes()).join('').replaceAll('batch ', '')).toBe('1111122222');
      expect(await page.getByRole('status').innerText()).toBe('');
    });

    it("says when the source's end flushes a debounce", async () => {
      await page.getByRole('radio', { name: 'latestOnly' }).check();
      await slide('debounce', 1500);
      expect(await outcomes()).toEqual([...Array(9).fill('superseded'), 'emitted']);
      await status('flushed the debounce');
    });

    it('says that the server is gone, in mid-run or from the start, and runs again when it is back', async () => {
      await slide('Time between values', 600);
      await page.locator('.lanes .running').first().waitFor();
      await demo.restart(async () => {
        await status('A lookup failed: the server cannot be reached');
        await slide('Time between values', 50);
        await status('The cities could not be loaded: the server cannot be reached');
      });
      await press('Run again');
      await page.locator('.lanes .emitted').first().waitFor();
      expect(await page.getByRole('status').innerText()).toBe('');
      await page.reload();
      expect(await outcomes()).toEqual(Array(10).fill('emitted'));
    });
  });

  it('reaches every view by its link, and fits a phone', async () => {
    await page.setViewportSize({ width: 360, height: 740 });
    await page.goto(address);
    for (const name of ['Autosave', 'Live charts', 'Bulk calls', 'Playground', 'Search']) {
      await page.getByRole('link', { name }).click();
      await page.locator(`a[aria-current]:text("${name}")`).waitFor();
      expect(await page.evaluate(() => document.documentElement.scrollWidth)).toBe(360);
    }
  });

  for (const [view, name] of [
    ['search', 'Search'],
    ['charts', 'Live charts'],
    ['playground', 'Playground'],
  ]) {
    it(`gives ${name} a title, its real source to copy, and a guide that opens`, async () => {
      await visit(view);
      await page.getByRole('heading', { name: 'The code behind it' }).waitFor();
      expect(await page.title()).toBe(`${name} · rxjs-sluice`);
      expect(await code()).toMatch(/^import .* from 'rxjs-sluice/m);

      const paths = readdirSync('projects/demo/app', { recursive: true });
      const names = await page.getByRole('group', { name: 'File' }).locator('label').allInnerTexts();
      for (const file of names.filter(name => name !== 'These settings')) {
        const text = readFileSync(
          join(
            'projects/demo/app',
            paths.find(path => basename(path) === file),
          ),
          'utf8',
        );
        await page.getByRole('radio', { name: file, exact: true }).check();
        await until(async () => (await code()) === text, 10_000);
        await press('Copy');
        await page.getByRole('button', { name: 'Copied' }).waitFor();
        expect(await page.evaluate(() => navigator.clipboard.readText())).toBe(text);
      }

      const link = page.getByRole('link', { name: 'Guide:' });
      const [guide] = await Promise.all([page.waitForEvent('popup'), link.click()]);
      expect(`Guide: ${await guide.locator('h1').last().innerText()}`).toBe(await link.innerText());
    });
  }

  it("serves the docs site, where the README's examples are whole at 1,200 px", async () => {
    await page.setViewportSize({ width: 1200, height: 800 });
    await page.goto(`${address}/docs/`);
    const cutOff = await page.locator('pre').evaluateAll(all => all.map(pre => pre.scrollWidth - pre.clientWidth));
    expect(new Set(cutOff)).toEqual(new Set([0]));
  });

  describe('server', () => {
    it('answers a malformed request with an error, and keeps running', async () => {
      const paths = [
        '/api/city?id=x',
        '/api/city?id=999999',
        '/api/cities?ids=1,,2',
        '/api/search',
        '/api/search?q=a&latency=-1',
        '/%zz',
        '/constructor',
      ];
      const statuses = await Promise.all(paths.map(async path => (await fetch(address + path)).status));
      expect(statuses).toEqual([400, 400, 400, 400, 400, 404, 404]);
      for (const request of ['GET // HTTP/1.1\r\nHost: a\r\n\r\n', 'nonsense\r\n\r\n']) {
        const socket = connect(Number(new URL(address).port), '127.0.0.1').end(request);
        expect(String((await once(socket, 'data'))[0])).toMatch(/^HTTP\/1.1 400/);
      }
      expect((await fetch(`${address}/api/city?id=0`)).status).toBe(200);
    });

    it('refuses a malformed note, and keeps the one that it has', async () => {
      const note = init => fetch(`${address}/api/note`, init);
      const before = await (await note()).json();
      const bodies = ['{oops', 'null', '{"text":5}', ...[5001, 40_000].map(n => `{"text":"${'x'.repeat(n)}"}`)];
      for (const body of bodies) expect((await note({ method: 'PUT', body })).status).toBe(400);
      expect([(await note({ method: 'DELETE' })).status, await (await note()).json()]).toEqual([405, before]);
    });

    it('takes an upload only as a POST', async () => {
      const upload = init => fetch(`${address}/api/upload`, init);
      expect((await upload()).status).toBe(405);
      expect(await (await upload({ method: 'POST', body: 'abc' })).json()).toEqual({ size: 3 });
    });

    it('answers a malformed frame with an error, and keeps running', async () => {
      const socket = new WebSocket(address.replace('http', 'ws'));
      await once(socket, 'open');
      const reply = async frame => (socket.send(frame), JSON.parse((await once(socket, 'message'))[0]));
      for (const frame of ['{oops', 'null', '{"perSecond":1e9}', Buffer.from([255])]) {
        expect(await reply(frame)).toEqual({ error: jasmine.any(String) });
      }
      expect((await reply('{"perSecond":10}')).chart).toBe(0);
      socket.send('x'.repeat(5000));
      await once(socket, 'close');
      expect((await fetch(`${address}/api/city?id=0`)).status).toBe(200);
    });
  });
});
