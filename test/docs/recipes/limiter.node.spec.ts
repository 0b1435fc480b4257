import { Controller, Get, Module, Req, UseInterceptors } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import { Subject, timeout } from 'rxjs';
import { Limiter } from 'rxjs-sluice';
import { RedisStore } from 'rxjs-sluice/redis';
import { sleep, until, upTo, watch } from '../../helpers/record.js';
import { testBench } from '../../limiter/test-bench.js';
import { clients, useRedis } from '../../redis/clients.js';
import { useRecipes } from './use-recipes.js';

describe('among the limiter recipes,', () => {
  const { recipe, cleanUp, tempFile, fakeTime } = useRecipes('docs/recipes/limiter.md');

  recipe('one-write-at-a-time-per-file', async ({ updateFile }) => {
    const path = await tempFile('');
    await Promise.all(upTo(10).map(n => updateFile(path, text => text + n)));
    expect(await readFile(path, 'utf8')).toBe('0123456789');
  });

  recipe('a-lock-for-each-account-in-nestjs', async ({ AccountLock }) => {
    const started = [];
    let endSlowHandler;
    class Accounts {
      async pay({ params: { account, payment } }) {
        started.push(account + payment);
        if (payment === 'slow') await new Promise(resolve => (endSlowHandler = resolve));
        if (payment === 'bad') throw new Error('Refused.');
      }
    }
    const timeOut = {
      intercept: (context, next) => next.handle().pipe(timeout(Number(context.getArgByIndex(0).query.timeout))),
    };
    const pay = [Accounts.prototype, 'pay', Object.getOwnPropertyDescriptor(Accounts.prototype, 'pay')] as const;
    Req()(Accounts.prototype, 'pay', 0);
    for (const decorate of [Get(':account/:payment'), UseInterceptors(timeOut, AccountLock)]) decorate(...pay);
    Controller()(Accounts);
    class Bank {}
    Module({ controllers: [Accounts] })(Bank);
    const app = await NestFactory.create(Bank, { logger: false, forceCloseConnections: true });
    cleanUp(() => app.close());
    await app.listen(0, '127.0.0.1');
    const get = async (path, ms = 60_000) => (await fetch(`${await app.getUrl()}/${path}?timeout=${ms}`)).status;

    expect([await get('a/slow', 50), await get('a/impatient', 50)]).toEqual([500, 500]);
    const patient = get('a/patient');
    expect([await get('b/bad'), await get('b/next')]).toEqual([500, 200]);
    expect(started.splice(0)).toEqual(['aslow', 'bbad', 'bnext']);
    endSlowHandler();
    expect([await patient, started]).toEqual([200, ['apatient']]);
  });

  recipe('a-key-range-refill-that-twenty-callers-share', async ({ idSource }) => {
    let refills = 0;
    const nextId = idSource(() => sleep(1, { from: refills * 15, to: ++refills * 15 }));
    expect([await Promise.all(upTo(20).map(nextId)), refills]).toEqual([upTo(20), 2]);
  });

  recipe('requests-and-tokens-per-minute-together', async ({ complete }) => {
    const pass = fakeTime();
    const calls = upTo(3).map(() => watch(complete(20_000, async () => ({ text: 'ok', tokens: 8000 }))));
    await pass(59_999);
    expect(calls.map(call => call.value)).toEqual(['ok', 'ok', undefined]);
    await pass(1);
    expect(calls[2].value).toBe('ok');
  });

  recipe('a-cache-stampede', async ({ cached }) => {
    const load = jasmine.createSpy().and.callFake(key => sleep(1, key.toUpperCase()));
    const get = cached(load);
    expect([await Promise.all(upTo(100).map(() => get('a'))), await get('a')]).toEqual([Array(100).fill('A'), 'A']);
    expect(load).toHaveBeenCalledTimes(1);
  });

  recipe('at-most-four-child-processes', async ({ runCommand }) => {
    const script = 'const from = Date.now(); setTimeout(() => console.log(JSON.stringify([from, Date.now()])), 200)';
    const spans = await Promise.all(
      upTo(8).map(async () => JSON.parse((await runCommand(process.execPath, ['-e', script])).stdout)),
    );
    const runningAt = ([at]) => spans.filter(([from, to]) => from <= at && at < to).length;
    expect(Math.max(...spans.map(runningAt))).toBeLessThanOrEqual(4);
  });

  describe('on a real Redis,', () => {
    const redis = useRedis();
    recipe('shutting-down', async ({ work }) => {
      const { client, close } = await clients.ioredis(redis.port);
      cleanUp(close);
      const begin = (run, grace) => {
        const [jobs$, stop$] = [new Subject(), new Subject()];
        const limiter = new Limiter({ concurrency: 2, store: new RedisStore(client, { name: 'jobs' }) });
        const undone = work(jobs$, run, { limiter, stop$, grace });
        for (const job of upTo(5)) jobs$.next(job);
        return () => (stop$.next('SIGTERM'), jobs$.next('too late'), undone.then(jobs => jobs.sort()));
      };

      const failOnThree = job => (job === 3 ? Promise.reject(new Error('No.')) : sleep(5));
      expect(await begin(failOnThree, 3_600_000)()).toEqual([3]);

      const started = [];
      const hangFromTwo = (job, signal) => (started.push(job), job < 2 ? sleep(5) : once(signal, 'abort'));
      const stop = begin(hangFromTwo, 20);
      await until(() => started.length === 4);
      expect([await stop(), started]).toEqual([[2, 3, 4], upTo(4)]);

      await redis.stop();
      expect(await begin(fail, 20)()).toEqual(upTo(5));
    });
  });

  recipe('opentelemetry-metrics', async ({ measure }) => {
    const reader = new (class extends MetricReader {
      async onForceFlush() {}
      async onShutdown() {}
    })();
    const collect = async () => {
      const [{ metrics }] = (await reader.collect()).resourceMetrics.scopeMetrics;
      const summary = ({ attributes, value }) => [...Object.values(attributes), value.sum ?? value];
      return Object.fromEntries(metrics.map(metric => [metric.descriptor.name, metric.dataPoints.map(summary)]));
    };
    const { time, limiter, submit } = testBench({ concurrency: 1 });
    cleanUp(measure(limiter, new MeterProvider({ readers: [reader] }).getMeter('test')));
    submit('a', { label: 'search' }, 30);
    submit('b', { timeout: 5, retry: { count: 1, delay: 0 } }, 99);
    expect((await collect())['limiter.waiting']).toEqual([[1]]);
    await time.advance();
    const both = (search, other) => [
      ['search', 'completed', search],
      ['none', 'failed', other],
    ];
    expect(await collect()).toEqual({
      'limiter.wait.duration': both(0, 30),
      'limiter.run.duration': both(30, 10),
      'limiter.attempts': both(1, 2),
      'limiter.waiting': [[0]],
    });
  });

  recipe('nested-calls-on-one-limiter', async ({ crawl }) => {
    const limiter = new Limiter({ concurrency: 1 });
    const nested = limiter.run(() => limiter.run(fail, { maxWait: 20 }));
    await expectAsync(nested).toBeRejectedWith(jasmine.objectContaining({ name: 'WaitTimeoutError' }));
    expect(await crawl('', async url => (url.length < 3 ? [`${url}a`, `${url}b`] : []), limiter)).toBe(15);
  });
});
