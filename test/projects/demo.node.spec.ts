import { once } from 'node:events';
import { connect } from 'node:net';
import { WebSocket } from 'ws';
import { launchBrowser } from '../../scripts/browser.js';
import { forkScript } from '../helpers/child.js';
import { sleep, until } from '../helpers/record.js';
import { buildDemo } from './build-demo.js';

describe('the demo', () => {
  let server, address, browser, page, complaints, expectedStatus;

  beforeAll(async () => {
    await buildDemo();
    server = await forkScript(new URL('../../projects/demo/serve.ts', import.meta.url));
    address = server.greeting;
    browser = await launchBrowser();
  }, 240_000);
  afterAll(async () => {
    await browser?.close();
    await server?.kill();
  });
  beforeEach(async () => {
    [complaints, expectedStatus] = [[], undefined];
    page = await browser.newPage({ permissions: ['clipboard-read', 'clipboard-write'] });
    page.on('pageerror', error => complaints.push(error.message));
    page.on('console', message => {
      // Chromium itself logs each refused request, which some specs bring about on purpose.
      if (!message.text().includes(`responded with a status of ${expectedStatus}`)) complaints.push(message.text());
    });
  });
  afterEach(async () => {
    await page.close();
    expect(complaints).toEqual([]);
  });

  const visit = view => page.goto(`${address}/#${view}`);
  const press = name => page.getByRole('button', { name }).click();
  const slide = (name, value) => page.getByRole('slider', { name }).fill(String(value));
  const figure = async (name, within = page) =>
    parseInt(await within.locator(`dt:text-is("${name}") + dd`).innerText());

  describe('search', () => {
    const box = () => page.getByRole('combobox', { name: 'City' });
    const status = text => page.getByRole('status').filter({ hasText: text }).waitFor();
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

    it('shows an error, and searches again once the server is back, and on the next keystroke', async () => {
      expectedStatus = 500;
      await page.getByLabel('Make searches fail').check();
      await box().fill('Osl');
      await status('The search failed');
      await page.getByLabel('Make searches fail').uncheck();
      await status('for “Osl”');
      await box().fill('Oslo');
      await status('for “Oslo”');
      await page.getByRole('option').first().click();
      await status('Oslo, NO');
    });
  });

  describe('autosave', () => {
    const box = () => page.getByRole('textbox', { name: 'Note' });
    const status = text => page.getByRole('status').filter({ hasText: text }).waitFor();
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
      expectedStatus = 500;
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

  it('keeps drawing every chart while the feed runs, shows their age, and pauses', async () => {
    await visit('charts');
    const panels = ['latestOnly', 'auditTime'].map(name => page.getByRole('region', { name }));
    const outlines = panel => panel.locator('path').evaluateAll(paths => paths.map(path => path.getAttribute('d')));
    const allRedrawn = async panel => {
      const before = await outlines(panel);
      await until(async () => (await outlines(panel)).every((outline, chart) => outline !== before[chart]));
    };
    await until(async () => (await page.locator('.charts path[d^=M]').count()) === 12);
    for (const panel of [...panels, ...panels]) await allRedrawn(panel);
    for (const panel of panels) await until(async () => (await figure('Age when drawn', panel)) >= 0);

    await press('Pause');
    await until(async () => (await figure('Oldest on screen', panels[0])) > 1000, 40_000);
    await press('Resume');
    await allRedrawn(panels[0]);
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
      expectedStatus = 429;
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
      const read = () => page.locator('app-lanes[aria-busy=false] .outcome').allInnerTexts();
      await page.locator('app-lanes[aria-busy=true]').waitFor();
      await until(async () => (await read()).length === 10);
      return read();
    };
    beforeEach(() => visit('playground'));

    for (const name of ['concurrentMap', 'rateLimit', 'serialQueue', 'batchWindow']) {
      it(`emits every value under ${name}, and writes its code`, async () => {
        await page.getByRole('radio', { name }).check();
        expect(await outcomes()).toEqual(Array(10).fill('emitted'));
        expect(await page.getByLabel('Code').innerText()).toContain(`cities$.pipe(${name}(`);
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
