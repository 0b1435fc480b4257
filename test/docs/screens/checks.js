// What each recipe for a screen must do, in the specs and in apps that the Angular CLI made. A check gets a Chromium
// `page`, the `api` of its site, `visit(path)`, and `leave()`, which tries to go to another route.
import assert from 'node:assert/strict';
import { eventually } from '../eventually.js';

const click = (page, name) => page.getByRole('button', { name }).click();
/** Angular leaves no space between two buttons, so one is put before each capital. */
const texts = async (page, selector) =>
  (await page.locator(selector).allInnerTexts()).map(text => text.replace(/\s+|(?<=[a-z])(?=[A-Z])/g, ' ').trim());
const shows = (page, expected) => eventually(async () => (await texts(page, 'p')).slice(0, expected.length), expected);
const progress = page => page.locator('progress').evaluateAll(bars => bars.map(bar => bar.value));

/** No timer of the page fires meanwhile, so what is sent did not wait for a debounce. Needs `page.clock.install()`. */
async function withTimeStopped(page, act) {
  await page.clock.pauseAt((await page.evaluate('Date.now()')) + 60_000);
  const result = await act();
  await page.clock.resume();
  return result;
}

export async function bulk({ page, api, visit }) {
  const row = id => api.take(`PUT /archive/${id}`);
  await visit('/bulk');
  await page.getByRole('button', { name: 'Archive all' }).dblclick();
  const first = await Promise.all([0, 1, 2, 3, 4].map(row));
  await click(page, 'Pause');
  for (const [id, request] of first.entries()) await request.answer({}, id === 1 ? 422 : 200);
  await shows(page, [
    'Row 0 fulfilled',
    'Row 1 retrying',
    ...[2, 3, 4].map(id => `Row ${id} fulfilled`),
    'Row 5 waiting',
  ]);
  assert.deepEqual([api.names.length, await progress(page)], [5, [4]]);

  await click(page, 'Resume');
  for (let retries = 0; retries < 2; retries++) await (await row(1)).answer({}, 422);
  await shows(page, ['Row 0 fulfilled', 'Row 1 rejected']);
  const running = await row(9);
  await click(page, 'Cancel');
  await running.abandoned();
  await click(page, 'Retry 1 failed');
  await (await row(1)).answer();
  await shows(page, [...[0, 1, 2, 3, 4].map(id => `Row ${id} fulfilled`), 'Row 5 dropped']);
  assert.deepEqual([api.names.length, await progress(page)], [13, [5]]);
  await page.getByText('5 of 300 archived').waitFor();

  await click(page, 'Archive all');
  await eventually(
    () => api.names.slice(13).sort(),
    [5, 6, 7, 8, 9].map(id => `PUT /archive/${id}`),
  );
}

export async function uploads({ page, api, visit }) {
  const size = 32_000_000; // more than the sockets' buffers hold
  const file = name => api.take(`POST /files?name=${name}`);
  const lists = rows =>
    eventually(
      () => texts(page, 'p'),
      rows.map(row => `${row} Remove`),
    );
  await visit('/uploads');
  await page.getByLabel('Files').evaluate((picker, large) => {
    const chosen = new DataTransfer();
    for (const name of 'abcd') chosen.items.add(new File([new Uint8Array(name === 'a' ? large : 10)], name));
    picker.files = chosen.files;
    picker.dispatchEvent(new Event('change'));
  }, size);
  const [a, b, c] = await Promise.all([...'abc'].map(file));
  await eventually(async () => (await progress(page)).map(part => part > 0 && part < 1), [true, false, false, false]);
  assert.equal((await a.body()).length, size);
  await eventually(() => progress(page), [1, 1, 1, 0]);
  await lists(['a running Cancel', 'b running Cancel', 'c running Cancel', 'd waiting Cancel']);

  for (const row of [3, 2]) await click(page.locator('p').nth(row), 'Cancel');
  await Promise.all([a.answer(), b.answer({}, 413), c.abandoned()]);
  await page.getByText(/b\s+rejected\s+Retry.+413/).waitFor();
  await page.getByRole('button', { name: 'Retry' }).first().click();
  await (await file('b')).answer();
  await lists(['a fulfilled', 'b fulfilled', 'c dropped Retry', 'd dropped Retry']);
  await click(page.locator('p').nth(2), 'Remove');
  await click(page, 'Clear');
  await lists(['d dropped Retry']);
  assert.equal(api.names.length, 4);
}

export async function autosave({ page, api, visit, leave }) {
  const type = (id, text) =>
    page
      .getByLabel('Text')
      .nth(id - 1)
      .fill(text);
  const saveOf = async (id, text) => {
    const request = await api.take(`PUT /docs/${id}`);
    assert.deepEqual(JSON.parse(await request.body()), { id, text });
    return request;
  };
  const hide = () => page.evaluate("document.dispatchEvent(new Event('visibilitychange'))");
  const asksBeforeClosing = () => page.evaluate("!dispatchEvent(new Event('beforeunload', { cancelable: true }))");
  await page.clock.install();
  await visit('/autosave');
  await shows(page, ['Saved', 'Saved']);
  assert.equal(await asksBeforeClosing(), false);

  const [first, second] = await withTimeStopped(page, async () => {
    await type(1, 'a');
    await type(1, 'ab');
    await type(2, 'c');
    assert.equal(await asksBeforeClosing(), true);
    await hide();
    return [await saveOf(1, 'ab'), await saveOf(2, 'c')];
  });
  await first.answer({}, 422);
  await shows(page, ['Not saved. Retry', 'Saving…']);
  await second.answer();
  await shows(page, ['Not saved. Retry', 'Saved']);
  assert.equal(await asksBeforeClosing(), true);

  await hide();
  await (await saveOf(1, 'ab')).answer({}, 422);
  await shows(page, ['Not saved. Retry', 'Saved']);
  const asked = page.waitForEvent('dialog').then(async dialog => (await dialog.dismiss(), dialog.message()));
  await leave();
  await (await saveOf(1, 'ab')).answer({}, 422);
  assert.equal(await asked, 'Leave without saving?');
  await click(page, 'Retry');
  await page.clock.fastForward(2000);
  await (await saveOf(1, 'ab')).answer();
  await shows(page, ['Saved', 'Saved']);

  const last = await withTimeStopped(page, async () => {
    await type(2, 'cd');
    await leave();
    await page.clock.runFor(100); // the router starts on a timer
    return saveOf(2, 'cd');
  });
  await shows(page, ['Saved', 'Saving…']);
  await last.answer();
  await page.locator('textarea').first().waitFor({ state: 'detached' });
  assert.equal(api.names.length, 6);
}

export async function outbox({ page, api, visit }) {
  const enter = async stock => {
    await page.getByLabel('Stock').fill(stock);
    await page.keyboard.press('Enter');
  };
  const setOffline = async isOffline => {
    await page.context().setOffline(isOffline);
    await eventually(() => page.getByText('Offline').count(), Number(isOffline));
  };
  const sent = [];
  const next = async () => {
    const request = await api.take('PUT /stock');
    sent.push(JSON.parse(await request.body()).stock);
    return request;
  };
  await page.clock.install();
  await page.addInitScript("Object.defineProperty(navigator, 'onLine', { value: false })");
  await visit('/outbox');
  await enter('1');
  await enter('2');
  await shows(page, ['1 waiting', '2 waiting']);
  await setOffline(true);
  await setOffline(false);

  const cutOff = await next();
  await setOffline(true);
  await cutOff.answer({}, 502);
  await enter('3');
  // Far longer than all the retries would take.
  const afterAMinute = async () => (await page.clock.fastForward(60_000), texts(page, 'p'));
  for (let minutes = 0; minutes < 6; minutes++)
    await eventually(afterAMinute, ['1 retrying', '2 waiting', '3 waiting']);
  await setOffline(false);
  for (const status of [200, 422, 200]) await (await next()).answer({}, status);
  await shows(page, ['1 fulfilled', '2 rejected', '3 fulfilled']);
  assert.deepEqual(sent, ['1', '1', '2', '3']);
}

export async function finder({ page, api, visit }) {
  const enter = async text => {
    await page.keyboard.press('Enter');
    await page.clock.runFor(100); // for change detection
    return api.take(`GET /cities?q=${text}`);
  };
  const search = text =>
    withTimeStopped(page, () =>
      page
        .getByLabel('City')
        .fill(text)
        .then(() => enter(text)),
    );
  await page.clock.install();
  await page.addInitScript(() => {
    const note = ({ target }) => (globalThis.barAtFirst = getComputedStyle(target).visibility);
    document.addEventListener('animationstart', note);
  });
  await visit('/finder');
  const slow = await search('par');
  await eventually(() => page.evaluate('globalThis.barAtFirst'), 'hidden');
  await eventually(() => page.locator('progress').isVisible(), true);
  await slow.answer(['Paris', 'Parma']);
  await shows(page, ['Paris', 'Parma']);
  await (await search('x')).answer({}, 422);
  await page.getByText('The search failed.').waitFor();
  const again = await withTimeStopped(page, () => enter('x'));
  await again.answer(['Xanten']);
  await shows(page, ['Xanten']);
  assert.equal(api.names.length, 3);
}

export async function products({ page, api, visit }) {
  const pageOf = (q, cursor = '') => api.take(`GET /products?q=${q}&cursor=${cursor}`);
  await Promise.all([visit('/products'), pageOf('').then(first => first.answer({ items: ['a'], next: '2' }))]);
  await shows(page, ['a']);
  await click(page, 'Load more');
  await page.getByText('Loading…').waitFor();
  await (await pageOf('', '2')).answer({}, 422);
  await click(page, 'Retry');
  await (await pageOf('', '2')).answer({ items: ['b'], next: '3' });
  await shows(page, ['a', 'b']);

  await click(page, 'Load more');
  const stale = await pageOf('', '3');
  await page.getByLabel('Product').fill('z');
  await stale.abandoned();
  await (await pageOf('z')).answer({ items: ['z'] });
  await eventually(() => texts(page, 'p, button'), ['z']);
  assert.equal(api.names.length, 5);
}

export async function feed({ page, visit }) {
  await page.addInitScript(() => {
    globalThis.posts = { sent: 0, answered: 0, peak: 0 };
    const { posts } = globalThis;
    globalThis.Worker = class extends Worker {
      constructor(...given) {
        super(...given);
        this.addEventListener('message', () => posts.answered++);
      }
      postMessage(data, transfer) {
        if (!transfer) posts.peak = Math.max(posts.peak, ++posts.sent - posts.answered);
        super.postMessage(data, transfer);
      }
    };
  });
  const lengthsOfBars = canvas => {
    const pen = new OffscreenCanvas(canvas.width, canvas.height).getContext('2d', { willReadFrequently: true });
    pen.drawImage(canvas, 0, 0);
    const lengthOf = row => pen.getImageData(0, row, canvas.width, 1).data.filter(Boolean).length;
    return Array.from({ length: canvas.height }, (_, row) => lengthOf(row));
  };
  await visit('/feed');
  await click(page, 'Start');
  await eventually(() => page.locator('canvas').evaluate(lengthsOfBars), [...Array(50).keys()]);
  const { sent, peak } = await page.evaluate('posts');
  assert.deepEqual([sent <= 51, peak], [true, 1]);
  await click(page, 'Stop');
  await eventually(() => page.workers().length, 0);
}

export async function polling({ page, api, visit }) {
  const nextPoll = async () => {
    const count = api.names.length;
    await eventually(async () => (await page.clock.fastForward(5000), api.names.length), count + 1);
    return api.take('GET /count');
  };
  await page.clock.install();
  await visit('/polling');
  await click(page, 'Start');
  const slow = await api.take('GET /count');
  await page.clock.fastForward(5000);
  await slow.answer(1);
  await shows(page, ['1']);
  assert.equal(api.names.length, 1);
  await (await nextPoll()).answer({}, 422);
  await (await nextPoll()).answer(2);
  await shows(page, ['2']);
}

export async function validator({ page, api, visit }) {
  const type = keys => withTimeStopped(page, () => page.getByLabel('Name').pressSequentially(keys));
  await page.clock.install();
  await visit('/validator');
  for (const [keys, name, answer, status] of [
    ['ann', 'ann', [true], 'INVALID'],
    ['ie', 'annie', [false], 'VALID'],
    ['s', 'annies', [{}, 422], 'INVALID'],
  ]) {
    await page.getByLabel('Name').press('End');
    await type(keys);
    await shows(page, ['PENDING']);
    await (await api.take(`GET /taken?name=${name}`)).answer(...answer);
    await shows(page, [status]);
  }
  assert.equal(api.names.length, 3);
}
