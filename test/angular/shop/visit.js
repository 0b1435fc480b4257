// One visit to the shop, scene by scene. Each gets the page and the server, and returns what the app got.
/* global shop */
import { setTimeout as sleep } from 'node:timers/promises';

const send = (page, ...request) => page.evaluate(args => shop.send(...args), request);
const logIn = (page, ...login) => page.evaluate(args => shop.logIn(...args), login);

const products = (page, count) =>
  page.evaluate(
    length => Promise.all(Array.from({ length }, (_, id) => shop.send('GET', `/api/products/${id}`))),
    count,
  );

async function titleIn(page, language) {
  await page.evaluate(name => shop.translate(name), language);
  await page.waitForFunction(() => document.querySelector('h1').textContent === shop.title());
  return page.getByRole('heading').innerText();
}

/** Resolves once the start of the answer is on screen, with a function that waits for its end. */
async function ask(page, topic) {
  const asking = await page.evaluateHandle(name => ({ result: shop.ask(name) }), topic);
  await page.waitForFunction(name => shop.answers()[name], topic);
  return () => asking.evaluate(async ({ result }, name) => ({ ...(await result), text: shop.answers()[name] }), topic);
}

export const SCENES = {
  async opening(page) {
    const icons = page.evaluate(() => Promise.all(Array.from({ length: 30 }, (_, number) => shop.icon(number))));
    const [title, list] = await Promise.all([titleIn(page, 'en'), products(page, 12), icons]);
    return { title, icons: await icons, products: list, login: await logIn(page, 'ann', 'right') };
  },

  async wrongPasswords(page) {
    const logins = [];
    for (let guess = 0; guess < 6; guess++) logins.push(await logIn(page, 'bob', `guess ${guess}`));
    return { logins, title: await titleIn(page, 'de'), products: await products(page, 3) };
  },

  async autosave(page, server) {
    const stalled = new Promise(resolve => (server.stallNextSave = resolve));
    const old = send(page, 'PUT', '/api/note', { text: 'old' });
    const response = await Promise.race([stalled, old]);
    const newer = await send(page, 'PUT', '/api/note', { text: 'new' });
    response.status(502).json({ message: 'Bad gateway' });
    return { old: await old, newer, note: server.note };
  },

  upload: page => page.evaluate(() => shop.upload(2_000_000)),

  async streams(page, server) {
    const topics = ['prices', 'sizes', 'delivery', 'returns'];
    const endings = await Promise.all(topics.map(topic => ask(page, topic)));
    const meanwhile = await products(page, 1);
    for (const topic of topics) server.answers.get(topic).end(`ask me about ${topic}.`);
    return { meanwhile, answers: await Promise.all(endings.map(ending => ending())) };
  },

  async brokenStream(page, server) {
    const ending = await ask(page, 'warranty');
    server.answers.get('warranty').destroy();
    return ending();
  },

  async twoUsers(page) {
    const reports = [];
    for (const user of ['ann', 'ann', 'cy', 'cy', 'ann']) {
      await page.evaluate(name => shop.token.set(`token-of-${name}`), user);
      reports.push(await send(page, 'POST', '/api/reports', { month: 'May' }));
    }
    return reports;
  },

  async maintenance(page, server) {
    server.closedFor = 120;
    const during = [...(await products(page, 3)), await send(page, 'POST', '/api/orders', { item: 'hat' })];
    const [notice, title] = [await page.getByRole('alert').innerText(), await titleIn(page, 'fr')];

    // It is over early. The maintenance page asks until it gets an answer, and then the user goes on.
    server.closedFor = 0;
    while ((await send(page, 'GET', '/api/products/0')).status !== 200) await sleep(100);
    const after = [...(await products(page, 3)), await send(page, 'POST', '/api/orders', { item: 'hat' })];
    return { during, notice, title, after, orders: server.orders };
  },
};
