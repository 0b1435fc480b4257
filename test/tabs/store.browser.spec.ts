import { Limiter } from '../../src/index.js';
import { StoreError, TabStore } from '../../src/tabs/index.js';
import { closingsBeforeARound } from '../conformance/closings.js';
import { never, sleep, spin, until, upTo, watch } from '../helpers/record.js';
import { useStores } from './stores.js';

describe('TabStore', () => {
  const site = useStores();
  const HOUR = 3_600_000;
  const hour = (limit, extra?) => ({ limit, interval: HOUR, ...extra });
  const ran = () => 'ran';
  const runMany = (limiter, count, call?) => Promise.all(upTo(count).map(() => limiter.run(ran, call)));
  const left = async (limiter, key?) => (await limiter.remaining(key)).rate.map(rule => Math.floor(rule.left));
  /** The second read follows the one that answered the call. */
  const isBlocked = async (limiter, call?) => {
    const cancel = new AbortController();
    const outcome = watch(limiter.run(ran, { ...call, signal: cancel.signal }));
    for (const _ of upTo(2)) await limiter.remaining();
    cancel.abort();
    return outcome.state === 'pending';
  };
  /** As a page that was loaded, used and left. */
  const visit = async (options, use) => {
    const limiter = site.limiter(options);
    await use(limiter);
    await limiter.close();
  };
  let clockError;
  beforeEach(() => {
    const realNow = Date.now;
    clockError = 0;
    spyOn(Date, 'now').and.callFake(() => realNow() + clockError);
  });

  describe('arguments', () => {
    it('needs a name, and warns of an option that it does not know', () => {
      expect(() => new TabStore()).toThrowError(TypeError, /TabStore: options must be an object/);
      expect(() => new TabStore({})).toThrowError(TypeError, /TabStore: name must be a non-empty string/);
      expect(() => new TabStore({ name: '' })).toThrowError(RangeError, /name must be/);
      const warn = spyOn(console, 'warn');
      new TabStore({ name: 'a', lease: 100 });
      expect(warn).toHaveBeenCalledOnceWith(jasmine.stringContaining('"lease"'));
    });

    it('keeps apart keys and names that only look alike', async () => {
      const [a, b] = upTo(2).map(() => site.limiter({ perKey: { rate: hour(1) } }));
      const keys = [1, '1', 1n, true, 'true', null, 'null', 'all', '__proto__', '', '\ud800', '\ud801', '<b>'];
      for (const key of keys) await a.run(ran, { key, maxWait: 5000 });
      for (const key of keys) expect(await left(b, key)).toEqual([0]);
      expect(await left(site.limiter({ perKey: { rate: hour(1) } }, `${site.name} `), 1)).toEqual([1]);
    });

    it('fails a call whose key other tabs could not know', async () => {
      await expectAsync(site.limiter().run(ran, { key: {} })).toBeRejectedWithError(TypeError, /^TabStore: key must/);
    });
  });

  describe('in waiting', () => {
    it('does not poll, for a slot or for the rate', async () => {
      const [a, b, c] = upTo(3).map(() => site.limiter({ rate: hour(2), perKey: { concurrency: 1 } }));
      await a.acquire({ key: 'k' });
      watch(b.run(ran, { key: 'k' }));
      watch(c.run(ran, { weight: 2 }));
      const transact = spyOn(IDBDatabase.prototype, 'transaction').and.callThrough();
      await until(async () => (transact.calls.reset(), await sleep(100), !transact.calls.any()));
      await sleep(600);
      expect(transact).not.toHaveBeenCalled();
    });

    it('lets a tab with one call past another with a backlog', async () => {
      const [busy, other] = upTo(2).map(() => site.limiter({ concurrency: 1 }));
      const permit = await busy.acquire();
      const backlog = runMany(busy, 20);
      const place = other.run(() => busy.stats().completed);
      await until(async () => (await site.rows('tab')).filter(row => row.permits?.length).length === 2);
      permit.release();
      expect(await place).toBeLessThan(4);
      await backlog;
    });

    it("does not let light calls starve another tab's heavy one", async () => {
      const [light, heavy] = upTo(2).map(() => site.limiter({ rate: { limit: 100, interval: 1000, burst: 10 } }));
      await light.run(ran, { weight: 10 });
      upTo(1000).forEach(() => watch(light.run(ran)));
      expect(await heavy.run(() => light.stats().waiting, { weight: 10 })).toBeGreaterThan(500);
    });

    it('claims ahead of its time, so that the database adds nothing to the gap, and starts no sooner', async () => {
      const options = { rate: hour(1, { burst: 1 }) };
      const [start, steadyStart] = [Date.now(), performance.now()];
      Date.now.and.returnValue(start);
      spyOn(performance, 'now').and.callFake(() => steadyStart + Date.now() - start);
      await visit(options, limiter => limiter.run(ran));
      const limiter = site.limiter(options);
      const outcome = watch(limiter.run(ran));
      await until(async () => (await site.rows('tab')).some(row => row.permits?.[0]?.phase === 0));
      const put = spyOn(IDBObjectStore.prototype, 'put').and.callThrough();
      Date.now.and.returnValue(start + HOUR - 5);
      await limiter.remaining();
      await until(() => put.calls.allArgs().filter(([row]) => row.permits?.[0]?.phase === 1).length > 1);
      expect(outcome.state).toBe('pending');
      Date.now.and.returnValue(start + HOUR + 1);
      await until(() => outcome.state === 'fulfilled');
    });

    it('gets through when the rows come after their transaction has completed, as very large ones can', async () => {
      await visit({ rate: hour(2) }, limiter => limiter.run(ran));
      const getAll = IDBObjectStore.prototype.getAll;
      spyOn(IDBObjectStore.prototype, 'getAll').and.callFake(function (range) {
        const [read, late] = [getAll.call(this, range), { readyState: 'pending' }];
        const arrive = () => Object.assign(late, { readyState: 'done', result: read.result }).onsuccess?.();
        this.transaction.addEventListener('complete', () => setTimeout(arrive));
        return late;
      });
      expect(await left(site.limiter({ rate: hour(2) }))).toEqual([1]);
    });

    for (const [where, limits] of Object.entries({
      overall: { rate: hour(5) },
      'for a key': { perKey: { rate: hour(5) } },
    })) {
      it(`does not leave a light call to sleep out the wait of a heavy one, ${where}`, async () => {
        const [a, b] = upTo(2).map(() => site.limiter(limits));
        await a.run(ran, { key: 'k', weight: 3 });
        const cancel = new AbortController();
        watch(b.run(ran, { key: 'k', weight: 3, signal: cancel.signal }));
        await until(async () => (await site.rows('tab')).some(row => row.permits?.[0]?.phase === 0));
        await sleep(30);
        expect(await b.run(ran, { key: 'k', priority: 1 })).toBe('ran');
        const behind = b.run(ran, { key: 'k' });
        await sleep(30);
        cancel.abort();
        expect(await behind).toBe('ran');
      });
    }

    it('gets through on a thread that is always slow to answer', async () => {
      const getAll = IDBObjectStore.prototype.getAll;
      const slow = spyOn(IDBObjectStore.prototype, 'getAll').and.callFake(function (range) {
        spin(260);
        return getAll.call(this, range);
      });
      expect(await site.limiter({ concurrency: 1 }).run(() => (slow.and.callThrough(), 'ran'))).toBe('ran');
    });
  });

  describe('when idle', () => {
    const spyOnClosings = () =>
      [IDBDatabase, BroadcastChannel].map(type => spyOn(type.prototype, 'close').and.callThrough());

    it('holds no lock, connection or channel', async () => {
      const closings = spyOnClosings();
      const open = spyOn(indexedDB, 'open').and.callThrough();
      await Promise.all(upTo(2).map(() => runMany(site.limiter({ concurrency: 1, rate: hour(9) }), 3)));
      await until(async () => Object.values(await navigator.locks.query()).flat().length === 0);
      expect(closings.map(close => close.calls.count())).toEqual([open.calls.count(), open.calls.count()]);
    });

    for (const [when, close] of Object.entries(closingsBeforeARound)) {
      it(`has let go of them when ${when}`, async () => {
        const [holder, limiter] = upTo(2).map(() => site.limiter({ concurrency: 1 }));
        await holder.acquire();
        let closings;
        await close(limiter, async () => {
          await until(async () => (await site.rows('tab')).some(row => row.permits?.[0]?.phase === 0));
          await limiter.remaining();
          await sleep(30);
          closings = spyOnClosings();
        });
        expect(closings.map(spy => spy.calls.count())).toEqual([1, 1]);
      });
    }

    it('touches nothing before its first call', async () => {
      const open = spyOn(indexedDB, 'open').and.callThrough();
      site.limiter({ concurrency: 1 }).configure({ concurrency: 2 });
      await sleep(10);
      expect(open).not.toHaveBeenCalled();
    });
  });

  describe('history', () => {
    it('is read once, however many calls follow', async () => {
      await visit({ rate: hour(1000) }, limiter => runMany(limiter, 300));
      const limiter = site.limiter({ rate: hour(1000) });
      await limiter.run(ran);
      const getAll = spyOn(IDBObjectStore.prototype, 'getAll').and.callThrough();
      await limiter.run(ran);
      await limiter.close();
      expect(Math.max(...getAll.calls.all().map(call => call.returnValue.result.length))).toBeLessThan(10);
      expect(await left(limiter)).toEqual([698]);
    });

    it('is removed once it has lapsed, with old pauses and the rows of old tabs', async () => {
      const options = { rate: hour(99), perKey: { rate: hour(9, { burst: 9 }) } };
      for (const key of upTo(3))
        await visit(options, limiter => (limiter.pauseFor(HOUR, 'k'), runMany(limiter, 5, { key })));
      clockError = HOUR + 1000;
      await visit(options, limiter => limiter.run(ran));
      expect((await site.rows('start', 'pause', 'tab')).map(row => row.type)).toEqual(['start', 'tab']);
    });

    it("keeps a bucket's level when the entries that emptied it are gone", async () => {
      const options = { rate: hour(1, { burst: 5 }) };
      await visit(options, limiter => runMany(limiter, 5));
      for (const _ of upTo(7)) {
        clockError += HOUR + 1000;
        await visit(options, limiter => limiter.run(ran));
      }
      expect((await site.rows('start')).length).toBeLessThan(7);
      expect(await left(site.limiter(options))).toEqual([0]);
    });

    it('gives weight back to a bucket once, though the correction was sent twice', async () => {
      const options = { rate: hour(1, { burst: 9 }) };
      await visit(options, limiter => limiter.run(task => sleep(0).then(() => task.setWeight(3)), { weight: 5 }));
      const { id: _, ...correction } = (await site.rows('start')).find(row => row.was === 5);
      await site.inDatabase(rows => rows.put(correction));
      expect(await left(site.limiter(options))).toEqual([6]);
    });

    it('does not refill a bucket twice for the time that remaining() has looked at', async () => {
      const options = { rate: hour(1, { burst: 1 }) };
      await visit(options, limiter => limiter.run(ran));
      clockError = 0.6 * HOUR;
      const limiter = site.limiter(options);
      const moreIn = async () => (await limiter.remaining()).rate[0].moreIn / HOUR;
      expect(await moreIn()).toBeCloseTo(0.4, 1);
      expect(await isBlocked(limiter)).toBeTrue();
      expect(await moreIn()).toBeCloseTo(0.4, 1);
    });

    it('counts a tab that died unseen from about then, not from when it is found', async () => {
      const options = { concurrency: 1, rate: hour(1, { countFrom: 'finish' }) };
      await site.limiter(options).acquire();
      const row = await until(async () => (await site.rows('tab'))[0].permits[0].phase === 3).then(() =>
        site.rows('tab'),
      );
      for (const [age, expected] of [
        [HOUR / 2, 0],
        [2 * HOUR, 1],
      ]) {
        site.name = crypto.randomUUID();
        await visit(options, limiter => limiter.remaining());
        await site.inDatabase(rows => rows.put({ ...row[0], id: 'tab:dead', at: Date.now() - age }));
        expect(await site.limiter(options).remaining()).toEqual({
          slots: 1,
          rate: [jasmine.objectContaining({ left: expected })],
        });
      }
    });
  });

  describe('with the clock set back', () => {
    const rate = { limit: 1, interval: 150 };
    const waitOf = (limiter, since) => limiter.run(() => performance.now() - since, { maxWait: 10_000 });

    it('a waiting tab keeps to the limit, and goes on', async () => {
      const [[a, b], since] = [upTo(2).map(() => site.limiter({ rate })), performance.now()];
      await a.run(ran);
      const waited = waitOf(b, since);
      await b.remaining();
      clockError = -HOUR;
      expect(await waited).toBeGreaterThanOrEqual(150);
    });

    it('a tab that began to wait before does not lose its turn to every later call', async () => {
      const [early, ...busy] = upTo(3).map(() => site.limiter({ concurrency: 1 }));
      const permit = await busy[0].acquire();
      const place = early.run(() => busy[0].stats().completed + busy[1].stats().completed);
      await until(async () => (await site.rows('tab')).some(row => row.permits?.[0]?.phase === 0));
      clockError = -HOUR;
      await early.remaining();
      const backlogs = Promise.all(busy.map(limiter => runMany(limiter, 10)));
      await until(async () => (await site.rows('tab')).filter(row => row.permits?.some(p => !p.phase)).length > 1);
      permit.release();
      expect(await place).toBeLessThan(8);
      await backlogs;
    });

    it('a new tab waits out the history and the pause once, and puts their dates right', async () => {
      const since = performance.now();
      await visit({ rate }, async limiter => (await limiter.run(ran), limiter.pauseFor(200)));
      clockError = -HOUR;
      expect(await waitOf(site.limiter({ rate }), since)).toBeGreaterThanOrEqual(200);
      expect((await site.rows('start', 'pause')).filter(row => row.at > Date.now())).toEqual([]);
    });
  });

  describe('when tabs disagree', () => {
    it('the strictest limits bind, and each side hears once', async () => {
      const strict = site.limiter({ concurrency: 1, rate: hour(9) });
      const loose = site.limiter({ concurrency: 5, rate: hour(2) });
      const permit = await strict.acquire();
      expect(await isBlocked(loose)).toBeTrue();
      permit.release();
      await loose.run(ran);
      expect(await isBlocked(strict)).toBeTrue();
      expect([strict.troubles, loose.troubles]).toEqual([['mismatch'], ['mismatch']]);
    });

    it('the same rules in another order are no disagreement', async () => {
      await site.limiter({ rate: [hour(5), hour(9)], concurrency: Infinity }).run(ran);
      const other = site.limiter({ rate: [hour(9, { weighted: true }), hour(5)] });
      await other.run(ran);
      expect(other.troubles).toEqual([]);
    });

    it("a weight that can never fit the other's rule is refused", async () => {
      await site.limiter({ rate: hour(2) }).run(ran);
      const heavy = site.limiter({ rate: hour(9) }).run(ran, { weight: 3 });
      await expectAsync(heavy).toBeRejectedWithError(RangeError, /must fit the rules of every tab, got 3/);
    });

    it('limits stop binding when they are changed', async () => {
      const [strict, loose] = [site.limiter({ concurrency: 1 }), site.limiter({ concurrency: 2 })];
      await strict.acquire();
      const waiting = loose.run(ran);
      await loose.remaining();
      strict.configure({ concurrency: 2 });
      expect(await waiting).toBe('ran');
    });

    it('limits stop binding 15 s after their last use, and their history is kept for their return', async () => {
      await visit({ rate: hour(1) }, limiter => limiter.run(ran));
      clockError = 14_800;
      await visit({}, limiter => runMany(limiter, 2));
      clockError = HOUR + 1000;
      expect(await left(site.limiter({ rate: hour(3) }))).toEqual([1]);
    });
  });

  describe('when the storage refuses', () => {
    const refusal = name => new DOMException('No', name);
    const failPuts = () =>
      spyOn(IDBTransaction.prototype, 'commit').and.callFake(function () {
        this.abort();
      });
    const faults = {
      'IndexedDB is blocked': () => spyOn(indexedDB, 'open').and.throwError(refusal('SecurityError')),
      'locks are denied': () => spyOn(navigator.locks, 'request').and.rejectWith(refusal('SecurityError')),
      'a write throws': () => spyOn(IDBObjectStore.prototype, 'put').and.throwError(refusal('QuotaExceededError')),
      'a write is aborted': failPuts,
      'the database never opens': () => {
        const realInterval = setInterval;
        spyOn(window, 'setInterval').and.callFake(tick => realInterval(tick, 1));
        spyOn(indexedDB, 'open').and.returnValue({});
      },
    };
    for (const [name, bringAbout] of Object.entries(faults)) {
      it(`keeps the limits locally, and says so once, if ${name}`, async () => {
        await visit({}, limiter => limiter.remaining());
        bringAbout();
        const limiter = site.limiter({ rate: hour(3) });
        await runMany(limiter, 3);
        expect([await isBlocked(limiter), await left(limiter), limiter.troubles]).toEqual([true, [0], ['outage']]);
        await limiter.close();
        await until(async () => (await navigator.locks.query()).held.length === 0);
      });
    }

    it('shares again once it can, the running tasks included', async () => {
      const fault = failPuts();
      const limiter = site.limiter({ concurrency: 2 });
      await limiter.acquire();
      fault.and.callThrough();
      await until(async () => (await limiter.run(ran), limiter.troubles.length > 1));
      expect(limiter.troubles).toEqual(['outage', 'recovery']);
      await until(async () => (await site.limiter({ concurrency: 2 }).remaining()).slots === 1);
    });

    it('leaves running tasks their slots while it opens the database again after a failed write', async () => {
      const [a, b] = upTo(2).map(() => site.limiter({ concurrency: 1 }));
      await a.acquire();
      await a.remaining();
      const [realOpen, opening] = [indexedDB.open.bind(indexedDB), {}];
      const open = spyOn(indexedDB, 'open').and.returnValue(opening);
      const fault = failPuts();
      const reopened = a.remaining();
      await until(() => open.calls.any());
      for (const spy of [open, fault]) spy.and.callThrough();
      expect(await isBlocked(b)).toBeTrue();
      Object.assign(opening, { result: await site.answerOf(realOpen(site.database)) }).onsuccess();
      await reopened;
      expect([await isBlocked(b), a.troubles]).toEqual([true, []]);
    });

    for (const [when, name] of Object.entries({
      "while clearing the site's data": 'AbortError',
      'when WebKit caches a page that is making it': 'UnknownError',
    })) {
      it(`opens it again if the browser aborts that, as it does ${when}`, async () => {
        const open = spyOn(indexedDB, 'open').and.callFake(() => {
          open.and.callThrough();
          throw refusal(name);
        });
        const limiter = site.limiter({ rate: hour(2) });
        await limiter.run(ran);
        expect([limiter.troubles, await left(site.limiter({ rate: hour(2) }))]).toEqual([[], [1]]);
      });
    }

    it('goes on sharing when the database is deleted under it, and still keeps to its own history', async () => {
      const [a, b] = upTo(2).map(() => site.limiter({ rate: hour(3) }));
      await runMany(a, 2);
      const permit = await b.acquire();
      await site.deleteDatabase();
      permit.release();
      await a.run(ran);
      expect([await isBlocked(a), await left(b), a.troubles, b.troubles]).toEqual([true, [2], [], []]);
    });
  });

  describe('when another page holds up the database', () => {
    /** Keeps a transaction open until the function that it gives is called. */
    const holdUp = async () => {
      let isOver = false;
      await site.inDatabase(rows => {
        const again = () => isOver || (rows.count().onsuccess = again);
        again();
        return rows.count();
      });
      const realInterval = setInterval;
      const hurry = spyOn(window, 'setInterval').and.callFake(tick => realInterval(tick, 5));
      return () => ((isOver = true), hurry.and.callThrough());
    };

    it('goes on alone, then shares again unasked, with what it ran meanwhile counted once', async () => {
      const options = { concurrency: 2, rate: hour(9) };
      const [limiter, other] = upTo(2).map(() => site.limiter(options));
      await limiter.acquire();
      await limiter.remaining();
      const letGo = await holdUp();
      await runMany(limiter, 3);
      await limiter.acquire();
      expect([await isBlocked(limiter), limiter.troubles]).toEqual([true, ['outage']]);
      letGo();
      await until(() => limiter.troubles.length > 1);
      await limiter.remaining();
      expect([(await other.remaining()).slots, await left(other), limiter.troubles]).toEqual([
        0,
        [4],
        ['outage', 'recovery'],
      ]);
    });

    it('goes on alone if that happens as it goes idle', async () => {
      const limiter = site.limiter({ concurrency: 1 });
      await visit({ concurrency: 1 }, first => first.remaining());
      const database = await site.answerOf(indexedDB.open(site.database));
      const [realTransaction, realInterval] = [IDBDatabase.prototype.transaction, setInterval];
      let [isOver, count] = [false, 0];
      const hurry = spyOn(window, 'setInterval').and.callThrough();
      spyOn(IDBDatabase.prototype, 'transaction').and.callFake(function (...args) {
        // The first is the read, and the second marks the row as idle.
        if (++count === 2) {
          const rows = realTransaction.call(database, 'rows', 'readwrite').objectStore('rows');
          const again = () => isOver || (rows.count().onsuccess = again);
          again();
          hurry.and.callFake(tick => realInterval(tick, 5));
        }
        return realTransaction.apply(this, args);
      });
      await limiter.remaining();
      await until(() => limiter.troubles.length > 0);
      await limiter.acquire();
      isOver = true;
      hurry.and.callThrough();
      const other = site.limiter({ concurrency: 1 });
      await until(async () => (await other.remaining()).slots === 0);
      expect(limiter.troubles).toEqual(['outage', 'recovery']);
      database.close();
    });

    it('shares its running task unasked once a database that would not open does', async () => {
      await visit({ concurrency: 1 }, first => first.remaining());
      const [realInterval, opening] = [setInterval, {}];
      const hurry = spyOn(window, 'setInterval').and.callThrough();
      const open = spyOn(indexedDB, 'open').and.callFake(() => {
        hurry.and.callFake(tick => realInterval(tick, 1));
        return opening;
      });
      const limiter = site.limiter({ concurrency: 1 });
      await limiter.acquire();
      for (const spy of [open, hurry]) spy.and.callThrough();
      await sleep(1100);
      Object.assign(opening, { result: await site.answerOf(indexedDB.open(site.database)) }).onsuccess();
      await until(() => limiter.troubles.length > 1);
      expect([limiter.troubles, await isBlocked(site.limiter({ concurrency: 1 }))]).toEqual([
        ['outage', 'recovery'],
        true,
      ]);
    });

    it('leaves neither close() nor reset() hanging', async () => {
      await visit({}, first => first.remaining());
      const letGo = await holdUp();
      const limiter = site.limiter();
      await limiter.run(ran);
      await expectAsync(limiter.store.reset()).toBeRejectedWithError(StoreError, /does not answer/);
      await limiter.close();
      letGo();
      await until(async () => (await navigator.locks.query()).held.length === 0);
    });
  });

  describe('when the browser never answers', () => {
    const options = { concurrency: 2, rate: hour(9) };
    /** The seconds of a hold-up pass only when the function that it gives is called. */
    const stopTimers = () => {
      const [ticks, realClear] = [new Set(), clearInterval];
      spyOn(window, 'setInterval').and.callFake(tick => (ticks.add(tick), tick));
      spyOn(window, 'clearInterval').and.callFake(timer => ticks.delete(timer) || realClear(timer));
      return seconds => upTo(seconds).forEach(() => ticks.forEach(tick => tick()));
    };
    /** Transactions end as `end` has them, and fire no event. */
    const silence = (end = 'commit') => {
      const realEnd = IDBTransaction.prototype[end];
      return spyOn(IDBTransaction.prototype, 'commit').and.callFake(function () {
        this.oncomplete = this.onabort = null;
        realEnd.call(this);
      });
    };
    /** A limiter with one running task, whose start and whose claim for a second went out unanswered. */
    const stalled = async end => {
      const [pass, limiter] = [stopTimers(), site.limiter(options)];
      let silent;
      watch(limiter.run(() => ((silent = silence(end)), never())));
      await until(() => silent);
      const second = limiter.acquire();
      await sleep(50);
      return { pass, limiter, silent, second };
    };
    const sharedState = async limiter => {
      const other = site.limiter(options);
      await limiter.remaining();
      await until(async () => (await other.remaining()).slots === 0);
      return [await left(other), limiter.troubles];
    };

    for (const end of ['commit', 'abort']) {
      it(`shares again unasked after a silent ${end}, with each start counted once`, async () => {
        const { pass, limiter, silent, second } = await stalled(end);
        silent.and.callThrough();
        pass(4);
        await second;
        await until(() => limiter.troubles.length > 1);
        expect(await sharedState(limiter)).toEqual([[7], ['outage', 'recovery']]);
      });
    }

    it('keeps trying, ever more rarely, while new connections are silent too', async () => {
      const { pass, limiter, silent } = await stalled();
      const open = spyOn(indexedDB, 'open').and.callThrough();
      silent.calls.reset();
      pass(63);
      expect(open).toHaveBeenCalledTimes(4);
      await until(() => open.calls.all().every(call => call.returnValue.readyState === 'done'));
      silent.and.callThrough();
      pass(1);
      await until(() => limiter.troubles.length > 1);
      expect(await sharedState(limiter)).toEqual([[7], ['outage', 'recovery']]);
    });

    it('needs no outage when the page comes back from the cache', async () => {
      const { limiter, silent, second } = await stalled('abort');
      silent.and.callThrough();
      dispatchEvent(new PageTransitionEvent('pageshow', { persisted: true }));
      await second;
      expect(await sharedState(limiter)).toEqual([[7], []]);
    });

    it('goes on alone if it is the lock that never comes', async () => {
      const [pass, limiter] = [stopTimers(), site.limiter(options)];
      const request = spyOn(navigator.locks, 'request').and.callFake(never);
      const result = limiter.run(ran);
      await until(() => request.calls.any());
      pass(4);
      expect([await result, limiter.troubles]).toEqual(['ran', ['outage']]);
      request.and.callThrough();
    });
  });

  describe('when it loses its lock and lives on', () => {
    const heldLocks = async () => (await navigator.locks.query()).held.map(lock => lock.name);
    const steal = name => navigator.locks.request(name, { steal: true }, () => undefined);

    it('takes another, and its running tasks keep their slots', async () => {
      const [a, b] = upTo(2).map(() => site.limiter({ concurrency: 1 }));
      let signal;
      watch(a.run(task => ((signal = task.signal), never())));
      await until(() => signal);
      await steal((await heldLocks())[0]);
      await until(async () => (await heldLocks()).length === 1);
      await a.remaining();
      expect([await isBlocked(b), signal.aborted, a.troubles]).toEqual([true, false, []]);
    });

    for (const [where, limits] of Object.entries({
      overall: { concurrency: 2 },
      'for a key': { perKey: { concurrency: 2 } },
    })) {
      it(`stops just the tasks whose slots were taken meanwhile, ${where}`, async () => {
        const [a, b] = upTo(2).map(() => site.limiter(limits));
        // As a page in the back/forward cache does, it hears of the loss only later.
        const request = navigator.locks.request.bind(navigator.locks);
        let comeBack;
        const back = new Promise(resolve => (comeBack = resolve));
        const late = spyOn(navigator.locks, 'request').and.callFake((...args) => request(...args).finally(() => back));
        const signals = [];
        for (const _ of upTo(2)) watch(a.run(({ signal }) => (signals.push(signal), never()), { key: 'k' }));
        await until(() => signals.length === 2);
        await a.remaining();
        await sleep(100);
        late.and.callThrough();
        await steal((await heldLocks())[0]);
        await b.acquire({ key: 'k' });
        comeBack();
        await until(() => signals.some(signal => signal.aborted));
        expect(signals.map(signal => signal.reason?.problem)).toEqual([undefined, 'lease-lost']);
      });
    }

    it('asks again if that happens before the lock is granted', async () => {
      const [a, b] = upTo(2).map(() => site.limiter({ concurrency: 1 }));
      await a.acquire();
      const request = spyOn(navigator.locks, 'request').and.callFake(() => {
        request.and.callThrough();
        return Promise.reject(new DOMException('The page was left', 'AbortError'));
      });
      expect([await isBlocked(b), b.troubles]).toEqual([true, []]);
    });
  });

  describe('with data that it cannot read', () => {
    it('removes it, says so, and keeps the rest', async () => {
      await visit({ rate: hour(3) }, limiter => limiter.run(ran));
      const [[start], [tab]] = [await site.rows('start'), await site.rows('tab')];
      const damaged = [
        {},
        { id: 'x', type: 'what' },
        { ...start, id: 50, weight: 'a lot' },
        { ...start, id: 51, at: NaN },
        { ...start, id: 'text' },
        { ...start, id: 52, owed: { rule: 'x' } },
        { id: 'pause:x', type: 'pause', at: 0, scope: 'all', duration: Infinity },
        { ...tab, id: 'tab:1', limits: null },
        { ...tab, id: 'tab:2', limits: { ...tab.limits, overall: { concurrency: 0, rate: [] } } },
        { ...tab, id: 'tab:3', limits: { ...tab.limits, perKey: { rate: hour(1) } } },
        { ...tab, id: 'tab:4', permits: [null] },
      ];
      await site.inDatabase(rows => damaged.map(row => rows.put(row)).at(-1));
      const limiter = site.limiter({ rate: hour(3) });
      await limiter.run(ran);
      await limiter.close();
      expect([await left(limiter), limiter.troubles]).toEqual([[1], ['degraded']]);
      expect(await site.inDatabase(rows => rows.count())).toBe(5);
    });

    const layouts = {
      'no object store': () => undefined,
      'other keys': database => database.createObjectStore('rows'),
    };
    for (const [name, layOut] of Object.entries(layouts)) {
      it(`replaces a database with ${name}`, async () => {
        const request = indexedDB.open(site.database, 7);
        request.onupgradeneeded = () => layOut(request.result);
        (await site.answerOf(request)).close();
        const [a, b] = upTo(2).map(() => site.limiter({ rate: hour(1) }));
        await a.run(ran);
        expect([await isBlocked(b), a.troubles]).toEqual([true, ['degraded']]);
      });
    }
  });

  describe('reset', () => {
    it('reaches a waiter that only its own history holds back, and leaves running tasks their slots', async () => {
      const [a, b] = upTo(2).map(() => site.limiter({ concurrency: 2, rate: hour(1) }));
      await a.acquire();
      const waiting = a.run(ran);
      await b.store.reset();
      expect([await waiting, (await b.remaining()).slots <= 1]).toEqual(['ran', true]);
    });

    it('reaches a waiter that came while its limiter was going idle', async () => {
      const [a, b] = upTo(2).map(() => site.limiter({ rate: hour(1) }));
      const realPut = IDBObjectStore.prototype.put;
      let waiting;
      spyOn(IDBObjectStore.prototype, 'put').and.callFake(function (row) {
        if (row.type === 'tab' && !row.permits) waiting ??= a.run(ran, { maxWait: 10_000 });
        return realPut.call(this, row);
      });
      await a.run(ran);
      await until(() => waiting !== undefined);
      await b.store.reset();
      expect(await waiting).toBe('ran');
    });

    it('reaches a limiter that was idle, and a pause that was not yet written', async () => {
      const [a, b] = upTo(2).map(() => site.limiter({ rate: hour(1) }));
      await a.run(ran);
      await until(async () => (await navigator.locks.query()).held.length === 0);
      b.pauseFor(HOUR);
      await b.store.reset();
      expect([b.stats().nextStartIn, await a.run(ran)]).toEqual([0, 'ran']);
    });

    it('says so if the storage refuses, and still resets its own limiters', async () => {
      spyOn(indexedDB, 'open').and.throwError(new DOMException('No', 'SecurityError'));
      const limiter = site.limiter({ rate: hour(1) });
      await limiter.run(ran);
      await expectAsync(limiter.store.reset()).toBeRejectedWithError(
        StoreError,
        'TabStore: IndexedDB cannot be reached (No)',
      );
      expect(await limiter.run(ran)).toBe('ran');
    });
  });

  it('says that it is closed, in its own name', async () => {
    const limiter = site.limiter();
    await limiter.store.close();
    for (const use of [() => limiter.run(ran), () => limiter.remaining(), () => limiter.store.reset()]) {
      await expectAsync(use()).toBeRejectedWithError(StoreError, 'TabStore: the store is closed');
    }
    expect(() => new Limiter({ store: limiter.store })).toThrowError(StoreError);
  });
});
