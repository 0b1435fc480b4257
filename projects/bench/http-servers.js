// Rate limiters as their own manuals set them up. Each starts on loopback, and returns the URLs to ask in turn.
import fastifyLimit from '@fastify/rate-limit';
import Hapi from '@hapi/hapi';
import { Controller, Get, Module } from '@nestjs/common';
import { APP_GUARD, NestFactory } from '@nestjs/core';
import { Throttle, ThrottlerGuard, ThrottlerModule } from '@nestjs/throttler';
import express from 'express';
import { rateLimit as expressLimit } from 'express-rate-limit';
import fastify from 'fastify';
import hapiLimit from 'hapi-rate-limit';
import Koa from 'koa';
import koaLimit from 'koa-ratelimit';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { RateLimiterMemory } from 'rate-limiter-flexible';
import { withNginx } from './http-nginx.js';
import { serve } from './processes.js';

const HOST = '127.0.0.1';

async function listen(handler) {
  const server = createServer(handler).listen(0, HOST);
  await once(server, 'listening');
  return [`http://${HOST}:${server.address().port}/items`];
}

function withExpress({ limit, window }, standardHeaders) {
  const limiter = expressLimit({ windowMs: window, limit, standardHeaders, legacyHeaders: !standardHeaders });
  return listen(express().use(limiter, (_request, response) => response.end()));
}

async function withFastify({ limit, window }) {
  const app = fastify();
  await app.register(fastifyLimit, { timeWindow: window, max: limit });
  return [`${await app.get('/items', async () => '').listen({ port: 0, host: HOST })}/items`];
}

/** One route has a quarter of the quota and gets a quarter of the requests. */
async function withNest({ limit, window }) {
  class Api {
    items() {}
    search() {}
  }
  const decorate = (name, ...decorators) => {
    const descriptor = Object.getOwnPropertyDescriptor(Api.prototype, name);
    for (const decorator of decorators) decorator(Api.prototype, name, descriptor);
  };
  decorate('items', Get('items'));
  decorate('search', Get('search'), Throttle({ default: { limit: limit / 4, ttl: window } }));
  Controller()(Api);

  class App {}
  Module({
    imports: [ThrottlerModule.forRoot([{ limit: (limit * 3) / 4, ttl: window }])],
    controllers: [Api],
    providers: [{ provide: APP_GUARD, useClass: ThrottlerGuard }],
  })(App);
  const app = await NestFactory.create(App, { logger: false });
  await app.listen(0, HOST);
  const origin = await app.getUrl();
  return ['items', 'items', 'items', 'search'].map(route => `${origin}/${route}`);
}

async function withHapi({ limit, window }) {
  const server = Hapi.server({ host: HOST, port: 0 });
  const options = { userLimit: limit, userCache: { expiresIn: window }, pathLimit: false };
  await server.register({ plugin: hapiLimit, options });
  server.route({ method: 'GET', path: '/items', handler: () => 'ok' });
  await server.start();
  return [`${server.info.uri}/items`];
}

function withKoa({ limit, window }) {
  const limiter = koaLimit({ driver: 'memory', db: new Map(), duration: window, max: limit });
  const app = new Koa().use(limiter).use(context => (context.body = 'ok'));
  return listen(app.callback());
}

/** It leaves the headers to its user. These are the ones in its README. */
function withFlexible({ limit, window }, namesQuota) {
  const limiter = new RateLimiterMemory({ points: limit, duration: window / 1000 });
  return listen((request, response) => {
    const answer = (status, { remainingPoints, msBeforeNext }) => {
      if (status === 429) response.setHeader('Retry-After', Math.ceil(msBeforeNext / 1000));
      if (namesQuota) {
        response.setHeader('X-RateLimit-Limit', limit).setHeader('X-RateLimit-Remaining', remainingPoints);
        response.setHeader('X-RateLimit-Reset', Math.ceil((Date.now() + msBeforeNext) / 1000));
      }
      response.writeHead(status).end();
    };
    limiter.consume(request.socket.remoteAddress).then(
      state => answer(200, state),
      state => answer(429, state),
    );
  });
}

const LIMITERS = [
  { name: 'express-rate-limit', namesQuota: true, start: quota => withExpress(quota, false) },
  { name: 'express-rate-limit, draft 8', namesQuota: true, start: quota => withExpress(quota, 'draft-8') },
  { name: '@fastify/rate-limit', namesQuota: true, start: withFastify },
  { name: '@nestjs/throttler, two routes', namesQuota: true, start: withNest },
  { name: 'hapi-rate-limit', namesQuota: true, start: withHapi },
  { name: 'koa-ratelimit', namesQuota: true, start: withKoa },
  { name: 'rate-limiter-flexible', namesQuota: true, start: quota => withFlexible(quota, true) },
  { name: 'rate-limiter-flexible, only `Retry-After`', start: quota => withFlexible(quota, false) },
  { name: 'nginx, 429 with no header', start: quota => withNginx(quota, 429) },
  { name: 'nginx, its default 503', start: quota => withNginx(quota, 503) },
];

// Each message is a quota, and is answered with a fresh server of every kind.
serve(async quota => {
  const servers = [];
  for (const { start, ...kind } of LIMITERS) servers.push({ ...kind, urls: await start(quota) });
  return servers;
});
