// What each app must do. A check gets a Chromium `page`, `visit(path)`, `html(path)`, and `seen()` from the server.
import assert from 'node:assert/strict';
import { eventually } from '../docs/eventually.js';

/** Has the router go to `path`, with no page load. */
export const navigate = (page, path) =>
  page.evaluate(`history.pushState(null, '', '${path}'); dispatchEvent(new PopStateEvent('popstate'))`);

const textsIn = (html, tag) => [...html.matchAll(new RegExp(`<${tag}\\b[^>]*>([^<]*)`, 'g'))].map(([, text]) => text);

export async function ordered({ page, visit, seen }) {
  await visit('/ordered');
  await page.getByRole('button', { name: 'Load' }).click();
  await eventually(() => page.getByLabel('Items').innerText(), [...Array(20).keys()].join());
  assert.equal((await seen()).peak, 5);
}

export async function search({ page, visit, seen }) {
  const [box, stale] = [page.getByRole('textbox', { name: 'City' }), '/api/cities?q=pa&capitals=false'];
  const cities = () => page.getByRole('listitem').allInnerTexts();
  await visit('/search');
  await box.fill('pa');
  await eventually(async () => (await seen()).requests.at(-1), stale);
  await box.fill('par');
  await eventually(cities, ['Paris', 'Parma']);
  await eventually(async () => (await seen()).abandoned, [stale]);
  await page.getByLabel('Capitals only').check();
  await eventually(cities, ['Paris']);
}

export async function saving({ page, visit, seen }) {
  const save = async (text, status) => {
    await page.getByLabel('Note').fill(text);
    await page.getByRole('status').filter({ hasText: status }).waitFor();
  };
  await visit('/saving');
  await save('first', 'Saved as version 1');
  await save('refused', 'Not saved.');
  await save('flaky', 'Saved as version 2');
  assert.deepEqual((await seen()).notes, ['first', 'flaky']);

  // From 19 on it is the guide's service, whose unsaved text must outlive a visit to another page.
  if (parseInt(await page.locator('app-root').getAttribute('ng-version')) < 19) return;
  await save('refused', 'Not saved.');
  for (const [path, label] of [
    ['/search', 'Capitals only'],
    ['/saving', 'Note'],
  ]) {
    await navigate(page, path);
    await page.getByLabel(label).waitFor();
  }
  await eventually(() => page.getByLabel('Note').inputValue(), 'refused');
}

export async function zones({ page, visit }) {
  await visit('/zones');
  await eventually(() => page.locator('output').innerText(), 'outside,inside');
}

/** Two at once, each of which must count only its own calls. */
export async function rendering({ html }) {
  for (const rendered of await Promise.all([html('/limited'), html('/limited')])) {
    assert.deepEqual(textsIn(rendered, 'output'), ['0,1,2,3,4,5 in 6 calls, found']);
  }
}

export async function hydration({ page, visit, seen }) {
  const items = ['0', '1', '2', '3', '4', '5', 'Paris', 'Parma'];
  await page.addInitScript(() => {
    globalThis.removed = [];
    const note = ({ removedNodes }) => globalThis.removed.push(...[...removedNodes].filter(node => node.tagName));
    new MutationObserver(changes => changes.forEach(note)).observe(document, { childList: true, subtree: true });
  });
  const before = (await seen()).requests.length;
  const rendered = await (await visit('/cached')).text();
  assert.deepEqual([textsIn(rendered, 'li'), textsIn(rendered, 'output')], [items, ['7 calls']]);

  // The browser kept the server's elements, showed no progress bar, sent no request, and spent nothing of its own limiter.
  assert.deepEqual(await page.getByRole('listitem').allInnerTexts(), items);
  assert.deepEqual(await page.evaluate(() => globalThis.removed.map(node => node.outerHTML)), []);
  assert.equal((await seen()).requests.length - before, 7);
  assert.equal(await page.locator('output').innerText(), '0 calls');
}
