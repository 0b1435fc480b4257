// The shop's back end. It keeps a log of the requests that it answered, and has switches for the faults of a bad day.
import express from 'express';
import { rateLimit } from 'express-rate-limit';
import { createHash } from 'node:crypto';
import { startHttp } from '../../helpers/servers.js';

const MINUTE = 60_000;
const TRANSLATIONS = { en: { title: 'Shop' }, de: { title: 'Laden' }, fr: { title: 'Boutique' } };

const userOf = request => request.get('Authorization')?.replace('Bearer token-of-', '');

export async function startShop(script) {
  const shop = { log: [], note: '', orders: [], answers: new Map(), stallNextSave: undefined, closedFor: 0 };
  const app = express().set('etag', false);

  app.get('/', (_request, response) => {
    response.send('<link rel="icon" href="data:,"><app-shop></app-shop><script src="/app.js"></script>');
  });
  app.get('/app.js', (_request, response) => response.type('js').send(script));
  app.use(express.json(), (request, response, next) => {
    const { method, originalUrl: url, body } = request;
    const entry = { method, url, body, user: userOf(request) };
    shop.log.push(entry);
    response.on('close', () => (entry.status = response.statusCode));
    next();
  });

  app.get('/assets/i18n/:language.json', (request, response) => response.json(TRANSLATIONS[request.params.language]));
  app.get('/assets/icons/:name.svg', (request, response) =>
    response.send(`<svg id="${parseInt(request.params.name)}"/>`),
  );

  app.use('/api', (_request, response, next) => {
    if (!shop.closedFor) return next();
    response.status(503).set('Retry-After', String(shop.closedFor)).json({ message: 'Back soon' });
  });
  app.get('/api/products/:id', (request, response) => response.json({ id: Number(request.params.id) }));
  app.post('/api/orders', (request, response) => {
    response.status(201).json({ number: shop.orders.push({ ...request.body, user: userOf(request) }) });
  });

  const attempts = rateLimit({ windowMs: 15 * MINUTE, limit: 5, message: { message: 'Too many attempts' } });
  app.post('/api/login', attempts, ({ body: { user, password } }, response) => {
    if (password === 'right') response.json({ token: `token-of-${user}` });
    else response.status(401).json({ message: 'Wrong password' });
  });

  const reports = rateLimit({
    windowMs: 60 * MINUTE,
    limit: 1,
    keyGenerator: userOf,
    message: request => ({ message: `No reports left for ${userOf(request)}` }),
  });
  app.post('/api/reports', reports, (request, response) => response.json({ owner: userOf(request) }));

  app.put('/api/note', (request, response) => {
    const stall = shop.stallNextSave;
    shop.stallNextSave = undefined;
    if (stall) stall(response);
    else response.json({ saved: (shop.note = request.body.text) });
  });

  app.post('/api/photos', express.raw({ type: 'image/*', limit: '10mb' }), ({ body }, response) => {
    response.json({ bytes: body.length, hash: createHash('sha256').update(body).digest('hex') });
  });

  // The visit writes the rest of an answer, once the app has shown its start. A second asking is worded differently.
  app.get('/api/answers/:topic', ({ params: { topic } }, response) => {
    response.type('text').set('X-Content-Type-Options', 'nosniff');
    if (shop.answers.has(topic)) return response.end('Let me put that another way.');
    shop.answers.set(topic, response);
    response.write('Well, ');
  });

  return Object.assign(shop, await startHttp(app));
}
