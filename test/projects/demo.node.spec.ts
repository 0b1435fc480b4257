import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { connect } from 'node:net';
import { basename, join } from 'node:path';
import { WebSocket } from 'ws';
import { until } from '../helpers/record.js';
import { asksBeforeReload, useDemo } from './use-demo.js';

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

    it('searches on Enter, without its debounce', async () => {
      await page.clock.install({ time: 0 });
      await page.reload();
      await box().waitFor();
      await page.clock.pauseAt(3_600_000);
      const sent = [];
      page.on('request', request => sent.push(new URL(request.url()).searchParams.get('q')));
      await box().fill('Oslo');
      await box().press('Enter');
      await page.clock.runFor(50);
      // One is the plain list's.
      await until(() => sent.length === 2, 20_000);
      expect(sent).toEqual(['Oslo', 'Oslo']);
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
    const note = (id, tab = page) => tab.getByRole('region', { name: id });
    const box = (tab = page) => tab.getByRole('textbox', { name: 'plans' });
    const stored = async () => (await (await fetch(`${address}/api/notes`)).json())[0].text;
    const open = async (tab = page) => {
      await tab.goto(`${address}/#autosave`);
      await tab.getByRole('slider', { name: 'Server latency' }).fill('0');
      return tab;
    };

    it('saves the last edit, as text, though the user leaves the view at once', async () => {
      await open();
      await box().fill('<b>');
      await box().pressSequentially('&"é');
      await page.getByRole('link', { name: 'Search' }).click();
      await until(async () => (await stored()) === '<b>&"é');
      await page.getByRole('link', { name: 'Autosave' }).click();
      await status('All changes saved');
      expect(await note('plans').locator('.stored').innerText()).toBe('<b>&"é');
    });

    it('saves without its debounce when the tab is hidden', async () => {
      await page.clock.install({ time: 0 });
      await open();
      await box().waitFor();
      await page.clock.pauseAt(3_600_000);
      await box().fill('Hidden');
      await page.evaluate(`Object.defineProperty(document, 'hidden', { value: true });
        document.dispatchEvent(new Event('visibilitychange'))`);
      await until(async () => (await stored()) === 'Hidden', 20_000);
      expect(await box().inputValue()).toBe('Hidden');
    });

    it('offers no editor while the first load has failed, and loads on request', async () => {
      await demo.failFirst('**/api/notes?*');
      await open();
      await status('could not be loaded: the server cannot be reached');
      expect(await page.getByRole('textbox').count()).toBe(0);
      await press('Try again');
      expect(await box().inputValue()).toBe(await stored());
    });

    it('keeps a note unsaved through a restart, though another is saved, until it is tried again', async () => {
      await open();
      await box().fill('Before');
      await status('All changes saved');
      await demo.restart(async () => {
        await box().fill('Keep me');
        await status('Not saved: the server cannot be reached');
      });
      await page.getByRole('textbox', { name: 'shopping' }).fill('Milk');
      await status('All changes saved', note('shopping'));
      await status('Not saved', note('plans'));
      expect([await stored(), await asksBeforeReload(page)]).toEqual(['Before', true]);
      await press('Try again');
      await status('All changes saved', note('plans'));
      expect(await stored()).toBe('Keep me');
    });

    it('asks before a reload while it saves, and not once it has saved', async () => {
      await open();
      await slide('Server latency', 3000);
      await box().click();
      await box().fill('Slow');
      expect(await asksBeforeReload(page)).toBeTrue();
      await slide('Server latency', 0);
      await status('All changes saved');
      expect([await asksBeforeReload(page), await box().inputValue()]).toEqual([false, 'Slow']);
    });

    it('shows a conflict in a second tab, and overwrites nothing until the user has chosen', async () => {
      demo.expectFailedRequests();
      const other = await open(await demo.newTab());
      await box(other).waitFor();
      await open();
      await box().fill('First');
      await status('Conflict', other);
      await Promise.all([other.waitForResponse(response => response.status() === 409), box(other).fill('Second')]);
      expect([await stored(), await box(other).inputValue()]).toEqual(['First', 'Second']);

      await other.getByRole('button', { name: 'Keep mine' }).click();
      await status('All changes saved', other);
      await status('Conflict');
      await press("Take the server's");
      await status('Type, and it saves', note('plans'));
      expect([await stored(), await box().inputValue()]).toEqual(['Second', 'Second']);
    });

    it('learns of a conflict from the server, when another browser has saved', async () => {
      demo.expectFailedRequests();
      await open();
      await box().waitFor();
      const [{ version }] = await (await fetch(`${address}/api/notes`)).json();
      await fetch(`${address}/api/notes/plans`, { method: 'PUT', body: JSON.stringify({ text: 'Theirs', version }) });
      await box().fill('Mine');
      await status('Conflict');
      expect([await note('plans').locator('.stored').innerText(), await stored()]).toEqual(['Theirs', 'Theirs']);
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
    ['autosave', 'Autosave'],
    ['charts', 'Live charts'],
    ['bulk', 'Bulk calls'],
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

    it('refuses a malformed note, and keeps those that it has', async () => {
      const notes = async () => (await fetch(`${address}/api/notes`)).json();
      const put = async (body, id = 'plans') =>
        (await fetch(`${address}/api/notes/${id}`, { method: 'PUT', body })).status;
      const before = await notes();
      const long = [5001, 40_000].map(length => `{"text":"${'x'.repeat(length)}","version":0}`);
      for (const body of ['{oops', 'null', '{"text":5}', '{"text":""}', ...long]) expect(await put(body)).toBe(400);
      expect(await put('{"text":"","version":0}', 'other')).toBe(404);
      expect([(await fetch(`${address}/api/notes`, { method: 'DELETE' })).status, await notes()]).toEqual([
        405,
        before,
      ]);
    });

    it('takes a save that is repeated, since its answer may have been lost', async () => {
      const [{ version }] = await (await fetch(`${address}/api/notes`)).json();
      const init = { method: 'PUT', body: JSON.stringify({ text: 'Twice', version }) };
      const put = async () =>
        fetch(`${address}/api/notes/plans`, init).then(async reply => [reply.status, (await reply.json()).version]);
      expect([await put(), await put()]).toEqual([
        [200, version + 1],
        [200, version + 1],
      ]);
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
