import { readFileSync } from 'node:fs';
import { Redis } from 'ioredis';
import { createClient, createClientPool } from 'redis';
import { StoreError } from '../../src/redis/index.js';
import { never, sleep, until, upTo, watch } from '../helpers/record.js';
import { clients } from './clients.js';
import { hour, keyOf, useFleet } from './fleet.js';
import { freePort } from './redis-server.js';

const host = '127.0.0.1';
const login = { username: 'app', password: 'secret' };
const ignore = () => undefined;

/** These hand the client over at once, as a program does that does not wait for it to connect. */
const unready = {
  ioredis: (port, options) => {
    const client = new Redis({ host, port, disconnectTimeout: 0, ...options }).on('error', ignore);
    return { client, close: () => client.disconnect() };
  },
  'node-redis': (port, options) => {
    const client = createClient({ socket: { host, port, reconnectStrategy: 20 }, ...options }).on('error', ignore);
    client.connect().catch(ignore);
    return { client, close: () => client.destroy() };
  },
};

describe('RedisStore and faults:', () => {
  const { redis, join, proxy, inLine } = useFleet();
  const allow = (...rules) => redis.admin.acl('SETUSER', 'app', 'reset', 'on', '>secret', ...rules);
  const connections = async () => Number(/total_connections_received:(\d+)/.exec(await redis.admin.info('stats'))[1]);

  for (const kind of Object.keys(clients)) {
    describe(`on ${kind},`, () => {
      const expectToFail = (limiter, cause) =>
        Promise.all(upTo(20).map(() => expectAsync(limiter.run(fail)).toBeRejectedWithError(StoreError, cause)));

      it('a wrong or missing password fails the calls, and a fallback still runs them', async () => {
        await redis.admin.config('SET', 'requirepass', 'right');
        const connect = unready[kind];
        await expectToFail(await join({}, { connect, login: { password: 'wrong' } }), /WRONGPASS/);
        await expectToFail(await join({}, { connect }), /NOAUTH/);
        const local = await join({}, { connect, login: { password: 'wrong' }, onOutage: { concurrency: 1 } });
        expect(await local.run(() => 'ran')).toBe('ran');
      });

      it('store.close() aborts the tasks that run under a fallback, and none that has ended', async () => {
        await redis.admin.config('SET', 'requirepass', 'right');
        const limiter = await join({}, { connect: unready[kind], onOutage: { concurrency: 1 } });
        const ended = await limiter.run(task => task.signal);
        const running = await new Promise(resolve => watch(limiter.run(task => (resolve(task.signal), never()))));
        await limiter.store.close();
        expect([ended.aborted, running.reason?.problem, limiter.told('lease-lost').length]).toEqual([
          false,
          'closed',
          1,
        ]);
      });

      it('a client with no offline queue causes no outage by still connecting, but does by failing to', async () => {
        const noQueue = { enableOfflineQueue: false, disableOfflineQueue: true, lazyConnect: true };
        const options = { connect: unready[kind], login: noQueue, onOutage: 'fail' };
        // Loads the script, so that the next call is sent at once.
        await (await join()).run(ignore);
        const limiter = await join({}, options);
        expect([await limiter.run(() => 'ran'), limiter.told('outage')]).toEqual(['ran', []]);
        await expectToFail(await join({}, { ...options, port: await freePort() }), /ECONNREFUSED/);
      });

      it('a missing right fails the calls, until it is given', async () => {
        const cases = [
          [['~*', '-@scripting'], /NOPERM.*evalsha/],
          [['~other:*'], /NOPERM.*keys/],
          [['~*', '-time'], /NOPERM TIME/],
          [['~*', '-hset'], /NOPERM HSET/],
          [['~*', '-zadd'], /NOPERM ZADD/],
        ];
        let limiter;
        for (const [rules, cause] of cases) {
          await allow('+@all', '&*', ...rules);
          await expectToFail((limiter = await join({ concurrency: 1 }, { kind, login })), cause);
        }
        await allow('+@all', '&*', '~*');
        await until(() => limiter.run(() => true).catch(() => false));
      });

      it('a client that quits fails the calls, those that sleep in line too', async () => {
        const [spender, limiter] = [await join({ rate: hour(1) }), await join({ rate: hour(1) }, { kind })];
        await spender.run(ignore);
        const sleeper = watch(limiter.run(fail));
        await until(() => limiter.stats().nextStartIn > 3_000_000);
        await limiter.client.quit();
        await until(() => sleeper.reason);
        await expectToFail(limiter, /the client has quit/);
      });

      it('a user with no channels is told so, and still gets a freed slot', async () => {
        await allow('+@all', '~*');
        const make = () => join({ concurrency: 1 }, { kind, login, lease: 600_000 });
        const [holder, waiter] = [await make(), await make()];
        const [permit, before] = [await holder.acquire(), await connections()];
        const call = waiter.run(() => 'ran');
        await until(() => inLine().then(Boolean));
        expect(waiter.stats().nextStartIn).toBeLessThanOrEqual(100);
        await sleep(220);
        permit.release();
        expect([await call, (await connections()) - before]).toEqual(['ran', 1]);
        expect(waiter.told('degraded').map(({ error }) => error.message)).toEqual([jasmine.stringMatching(/PUBLISH/)]);
      });
    });
  }

  it('a call too heavy for the fallback fails, and holds up no other', async () => {
    for (const rate of [hour(4), hour(9, { burst: 4 })]) {
      const limiter = await join({}, { connect: unready.ioredis, login, onOutage: { rate } });
      const [heavy, light] = [limiter.run(fail, { weight: 5 }), limiter.run(() => 'ran')];
      await expectAsync(heavy).toBeRejectedWithError(StoreError, /weight of 5 can never fit onOutage.rate.*WRONGPASS/);
      expect(await light).toBe('ran');
    }
  });

  it('a pool that ends without an event fails the calls that sleep in line, and leaves no connection', async () => {
    const connect = async port => {
      const client = createClientPool({ socket: { host, port } }).on('error', ignore);
      await client.connect();
      return { client, close: () => client.destroy() };
    };
    await (await join({ concurrency: 1 }, { lease: 600_000 })).acquire();
    const limiter = await join({ concurrency: 1 }, { connect, lease: 600_000 });
    const call = limiter.run(fail);
    await until(() => limiter.stats().nextStartIn > 1000);
    limiter.exit();
    await expectAsync(call).toBeRejectedWithError(StoreError, /the client has quit/);
    await until(async () => (await redis.admin.pubsub('CHANNELS')).length === 0);
  });

  it('close() does not wait for the tries of an outage, which may overlap without end', async () => {
    const network = await proxy();
    const limiter = await join({ concurrency: 1 }, { port: network.port, lease: 3000 });
    const permit = await limiter.acquire();
    let tries = 0;
    network.fate = () => ((tries += limiter.told('outage').length), { delay: 60_000 });
    permit.release();
    await until(() => tries > 0);
    const closing = watch(limiter.close());
    await sleep(0);
    expect(closing.state).not.toBe('pending');
  });

  it('a waiter with channels gets a slot that is freed by a user with none', async () => {
    await allow('+@all', '~*');
    const [holder, waiter] = await Promise.all(
      [login, undefined].map(user => join({ concurrency: 1 }, { login: user, lease: 600_000 })),
    );
    const permit = await holder.acquire();
    const call = waiter.run(() => 'ran');
    await until(async () => (await redis.admin.pubsub('CHANNELS')).length > 0);
    await waiter.remaining();
    permit.release();
    expect(await call).toBe('ran');
  });

  it('a waiter whose subscriber is cut off still gets a freed slot', async () => {
    const [holder, waiter] = await Promise.all(upTo(2).map(() => join({ concurrency: 1 }, { lease: 600_000 })));
    const permit = await holder.acquire();
    const call = waiter.run(() => 'ran');
    await until(() => waiter.stats().nextStartIn > 1000);
    await redis.admin.client('KILL', 'TYPE', 'pubsub');
    permit.release();
    expect(await call).toBe('ran');
  });

  it('contention that comes and goes opens one subscriber a process', async () => {
    const limiters = [await join({ concurrency: 1 }), await join({ concurrency: 1 })];
    const before = await connections();
    for (const _ of upTo(30)) await Promise.all(limiters.map(limiter => limiter.run(() => sleep(2))));
    expect((await connections()) - before).toBeLessThanOrEqual(6);
  });

  it('a key of another type fails the calls', async () => {
    await redis.admin.set(keyOf('all:state'), 'text');
    await expectAsync((await join()).run(fail)).toBeRejectedWithError(StoreError, /cannot be used .*WRONGTYPE/);
  });

  it('whatever may yet pass is waited for, with one warning that names it', async () => {
    const warn = spyOn(console, 'warn');
    const unopened = port => {
      const client = createClient({ socket: { host, port } });
      return { client, close: () => client.destroy() };
    };
    const closedPort = await freePort();
    const [demoted, early, stranded] = [
      await join({}, { name: crypto.randomUUID() }),
      await join({}, { name: crypto.randomUUID(), connect: unopened }),
      await join({}, { name: crypto.randomUUID(), connect: unready.ioredis, port: closedPort, lease: 1500 }),
    ];
    await redis.admin.replicaof(host, closedPort);
    const calls = [demoted, early, stranded].map(limiter => watch(limiter.run(() => 'ran')));
    const warnings = cause => warn.calls.allArgs().filter(([text]) => cause.test(text)).length;
    const causes = [/READONLY/, /or was closed: call its connect\(\)/, /ECONNREFUSED/];
    await until(() => causes.every(warnings));
    await Promise.all([redis.admin.replicaof('NO', 'ONE'), early.client.connect()]);
    await until(() => calls[0].value && calls[1].value);
    expect([causes.map(warnings), calls[2].state]).toEqual([[1, 1, 1], 'pending']);
  });

  it("the manual's least ACL is enough for everything, and has no command newer than Redis 5", async () => {
    const manual = readFileSync(new URL('../../docs/guide/redis.md', import.meta.url), 'utf8');
    const rules = /ACL SETUSER app on >secret ([^`]+)/.exec(manual)[1].trim().split(/\s+/);
    await allow(...rules);
    const limits = { concurrency: 1, rate: hour(7), perKey: { rate: { limit: 9, interval: 5 } } };
    const limiters = await Promise.all(Object.keys(clients).map(kind => join(limits, { kind, login, lease: 600_000 })));
    await redis.admin.acl('LOG', 'RESET');
    const work = async task => (await sleep(10), task.setWeight(2));
    for (const _ of upTo(2)) {
      await Promise.all(upTo(3).map(n => limiters[n % 2].run(work, { key: 'k' })));
      await limiters[0].remaining();
      await limiters[1].store.reset();
    }
    expect(limiters.flatMap(limiter => limiter.told('outage', 'degraded'))).toEqual([]);

    for (const [, name] of rules.join(' ').matchAll(/\+(\w+)/g)) {
      const since = /"since"[,:]"([\d.]+)"/.exec(JSON.stringify(await redis.admin.command('DOCS', name)))[1];
      expect(parseFloat(since)).withContext(name).toBeLessThanOrEqual(5);
    }
  });
});
