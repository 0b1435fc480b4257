import { NEVER, of } from 'rxjs';
import { concurrentMap } from '../../src/index.js';
import { attach } from '../../src/limiter/store/attach.js';
import { record, upTo, watch } from '../helpers/record.js';
import { testBench } from './test-bench.js';

// The limiter's side of the seam, with a store whose every answer the test gives. Real stores are in ../redis.
describe('a Limiter with a store', () => {
  const boom = new Error('boom');

  function benchWithStore(options = {}) {
    const claims = [];
    const link = jasmine.createSpyObj(['configure', 'checkKey', 'pauseFor', 'afterRound']);
    const serve = host => Object.assign(link, { host, hasRoom: true, request: claim => claims.push(claim) });
    const store = { connect: dispatcher => attach(dispatcher, serve) };
    const bench = testBench({ ...options, store });
    const answer = act => link.host.atomically(act);
    const grant = () => {
      const lease = jasmine.createSpyObj(['start', 'finish', 'refund', 'setWeight']);
      answer(() => claims.shift().grant(lease));
      return lease;
    };
    const told = lease => Object.keys(lease).filter(name => lease[name].calls.any());
    return { ...bench, link, claims, answer, grant, told };
  }

  it('tells the store its limits, with the most that adaptive may reach, and its pauses', () => {
    const { limiter, link } = benchWithStore({ concurrency: 2, perKey: { concurrency: 1 } });
    limiter.configure({ adaptive: { max: 9 } });
    limiter.pauseFor(5, 'a');
    const limits = link.configure.calls
      .allArgs()
      .map(([{ overall, perKey }]) => [overall.concurrency, perKey.concurrency]);
    expect(limits).toEqual([
      [2, 1],
      [9, 1],
    ]);
    expect([link.pauseFor.calls.allArgs(), link.afterRound.calls.any()]).toEqual([[['a', 5]], true]);
  });

  it('claims only what its own limits and the store have room for, and starts nothing before the grant', async () => {
    const { time, limiter, link, claims, submit, submitMany, names, grant, answer } = benchWithStore({
      concurrency: 3,
    });
    submitMany(2, undefined, 10);
    link.hasRoom = false;
    submit('third', undefined, 10);
    submit('fourth');
    expect([claims.length, names, limiter.stats().waiting]).toEqual([2, [], 4]);
    answer(() => (link.hasRoom = true));
    expect(claims.length).toBe(3);
    grant();
    await time.advance(0);
    expect(names).toEqual([0]);
  });

  for (const [when, soon] of Object.entries({ 'at once': defer => defer(), 'in a microtask': queueMicrotask })) {
    it(`is not hung by a store that defers ${when} and never has it sleep`, async () => {
      const { time, link, claims, submit, names, grant } = benchWithStore();
      link.request = request => (time.elapsed < 3 ? soon(request.defer) : claims.push(request));
      submit('late');
      await time.advance();
      grant();
      expect([names, time.elapsed]).toEqual([['late'], 3]);
    });
  }

  it("reports a lease's start, corrected weight and finish", async () => {
    const { time, limiter, grant, told } = benchWithStore();
    limiter.run(task => time.sleep(10).then(() => task.setWeight(4)));
    const lease = grant();
    await time.advance(0);
    expect(told(lease)).toEqual(['start']);
    await time.advance();
    expect([told(lease), lease.setWeight.calls.allArgs()]).toEqual([['start', 'finish', 'setWeight'], [[4]]]);
  });

  it('reports the start and then the finish of work that ends at once', () => {
    const { limiter, grant } = benchWithStore();
    record(limiter.schedule(() => of(1)));
    const lease = grant();
    expect(lease.start).toHaveBeenCalledBefore(lease.finish);
  });

  for (const [meanwhile, act, stillWaiting] of [
    ['its waiter has left', ({ waiter }) => waiter.unsubscribe(), 0],
    ['the limiter was cleared', ({ limiter }) => limiter.clear(), 0],
    ['the limiter was paused', ({ limiter }) => limiter.pause(), 1],
    ['everything was paused for a time', ({ limiter }) => limiter.pauseFor(10), 1],
    ['its key was paused for a time', ({ limiter }) => limiter.pauseFor(10, 'a'), 1],
  ]) {
    it(`hands a grant back when ${meanwhile}`, () => {
      const { time, limiter, link, claims, grant, told } = benchWithStore({
        concurrency: 1,
        rate: { limit: 1, interval: 1e6 },
      });
      const waiter = record(limiter.schedule(fail, { key: 'a' }));
      act({ limiter, waiter });
      expect([told(grant()), limiter.stats().waiting, link.host.waiting(undefined) > 0]).toEqual([
        ['refund'],
        stillWaiting,
        stillWaiting > 0,
      ]);
      limiter.clear();
      limiter.resume();
      time.flush(10);
      record(limiter.schedule(() => NEVER));
      expect(claims.length).toBe(1);
    });
  }

  it('takes a grant once a pause has run out', () => {
    const { time, limiter, grant, told } = benchWithStore();
    record(limiter.schedule(() => NEVER));
    limiter.pauseFor(10);
    time.flush(10);
    expect(told(grant())).toEqual(['start']);
  });

  it('claims no more than its steps while paused', () => {
    const { limiter, claims, submitMany, grant } = benchWithStore();
    limiter.pause();
    submitMany(5, undefined, 10);
    limiter.step(2);
    grant();
    expect(claims.length).toBe(1);
  });

  it('gives deferred waiters their places and turns back, and sleeps as told', () => {
    const { time, link, claims, submit, answer, grant } = benchWithStore();
    link.hasRoom = false;
    for (const [key, weight] of ['a1', 'a2', 'b3', 'b4', 'c5']) submit(key, { key, weight: Number(weight) }, 999);
    answer(() => (link.hasRoom = true));
    expect(claims.map(claim => claim.weight)).toEqual([1, 3, 5, 2, 4]);
    answer(() => {
      grant();
      link.host.sleep(undefined, 100);
      for (const claim of claims.splice(0)) claim.defer();
    });
    time.flush(99);
    expect(claims).toEqual([]);
    time.flush(1);
    expect(claims.map(claim => claim.weight)).toEqual([3, 5, 2, 4]);
  });

  it('lets one key sleep, and be woken sooner but not later, while it says who waits', () => {
    const { time, link, claims, submit, answer } = benchWithStore();
    submit('a', { key: 'a' });
    answer(() => (claims.shift().defer(), link.host.sleep('a', 100)));
    expect(['a', 'b'].map(key => link.host.waiting(key) > 0)).toEqual([true, false]);
    link.host.wake('a', 20);
    link.host.wake('a', 50);
    time.flush(19);
    expect(claims.length).toBe(0);
    time.flush(1);
    expect(claims.length).toBe(1);
  });

  it('gives a deferred key its turn back while others of its calls still wait', () => {
    const { link, claims, submit, answer } = benchWithStore({ concurrency: 1 });
    for (const [key, weight] of ['a1', 'a2', 'b3']) submit(key, { key, weight: Number(weight) });
    answer(() => claims.shift().defer());
    expect([claims.map(claim => claim.weight), link.host.waiting('b') > 0]).toEqual([[1], true]);
  });

  it('starts a promise call as it is granted', () => {
    const { submit, names, grant } = benchWithStore();
    submit('a');
    expect(names).toEqual([]);
    grant();
    expect(names).toEqual(['a']);
  });

  it('does not claim twice for a waiter when aging is turned on meanwhile', () => {
    const { limiter, claims, submit } = benchWithStore();
    submit('a');
    limiter.configure({ aging: 10 });
    expect(claims.length).toBe(1);
  });

  it('counts only open claims, not running tasks, against its steps', () => {
    const { limiter, claims, submitMany, grant } = benchWithStore();
    submitMany(1, undefined, 10);
    grant();
    limiter.pause();
    submitMany(2);
    limiter.step();
    expect(claims.length).toBe(1);
  });

  it('shows who waits for the store, and who for its own limits', () => {
    const { limiter, link, submitMany, grant } = benchWithStore({ concurrency: 1 });
    const reasons = () => limiter.inspect().waiting.map(call => call.waitsFor);
    submitMany(3, undefined, 10);
    expect(reasons()).toEqual(['store', 'store', 'store']);
    grant();
    expect(reasons()).toEqual(['concurrency', 'concurrency']);
    link.hasRoom = false;
    limiter.configure({ concurrency: 5 });
    expect(reasons()).toEqual(['store', 'store']);
    limiter.configure({ rate: { limit: 1, interval: 1000 } });
    link.host.atomically(() => (link.hasRoom = true));
    expect(reasons()).toEqual(['store', 'rate']);
  });

  it("gives the store's word on what remains, or its own if there is none, and closes after the store", async () => {
    const { time, limiter, link } = benchWithStore({ concurrency: 2 });
    link.remaining = async key => (key ? { slots: 1, rate: [] } : undefined);
    link.flush = () => time.sleep(10);
    expect([(await limiter.remaining('a')).slots, (await limiter.remaining()).slots]).toEqual([1, 2]);
    const closed = watch(limiter.close().then(() => time.elapsed));
    await time.advance();
    expect(closed.value).toBe(10);
    link.checkKey.and.throwError(boom);
    await expectAsync(limiter.remaining({})).toBeRejectedWith(boom);
  });

  it('forgets every history and pause when the store is reset, but not a running task', async () => {
    const rate = [
      { limit: 1, interval: 1e6 },
      { limit: 1, interval: 1e6, burst: 1 },
    ];
    const { limiter, link, claims, submit, grant } = benchWithStore({ rate, perKey: { concurrency: 1, rate } });
    submit('a', { key: 'a' }, 10);
    grant();
    for (const key of [undefined, 'a', 'b']) limiter.pauseFor(1e6, key);
    for (const key of 'ab') submit(key, { key });
    link.host.forget();
    expect(claims.map(claim => claim.key)).toEqual(['b']);
  });

  it('hands a grant back when its operator has no slot, and asks again when it has', () => {
    const { time, limiter, claims, grant, told } = benchWithStore();
    limiter.pauseFor(10, 'a');
    const log = record(
      of('a', 'b').pipe(concurrentMap(key => time.after(50, key), { concurrency: 1, limiter, key: key => key })),
    );
    grant();
    time.flush(10);
    expect([told(grant()), claims, limiter.inspect().waiting[0].waitsFor]).toEqual([['refund'], [], 'concurrency']);
    time.flush();
    grant();
    time.flush();
    expect(log.values).toEqual(['a', 'b']);
  });

  it('takes no second answer to a request for an answer to the next', () => {
    const { limiter, claims, submit, names, answer } = benchWithStore();
    const lease = jasmine.createSpyObj(['refund']);
    submit('a');
    answer(() => claims[0].defer());
    answer(() => (claims[0].grant(lease), claims[0].refuse(boom), claims[0].defer()));
    expect([names, lease.refund.calls.count(), claims.length, limiter.stats().waiting]).toEqual([[], 1, 2, 1]);
  });

  it('asks again at once after a change of limits', () => {
    const { limiter, link, claims, submit } = benchWithStore();
    link.host.sleep(undefined, 100);
    submit('a');
    limiter.configure({ concurrency: 5 });
    expect(claims.length).toBe(1);
  });

  it('does not judge the queue too long while the store has yet to answer', async () => {
    const { time, link, claims, submitMany, grant, answer } = benchWithStore({ maxQueue: 0 });
    const calls = submitMany(3);
    upTo(2).forEach(grant);
    answer(() => (claims.shift().defer(), link.host.sleep(undefined, 100)));
    await time.advance(0);
    expect(calls.map(call => call.state)).toEqual(['fulfilled', 'fulfilled', 'rejected']);
  });

  it('fails the calls that the store refuses, turns away, or whose key it cannot take', async () => {
    const { time, limiter, link, claims, submit, submitMany } = benchWithStore();
    const calls = submitMany(3);
    const [first, second] = claims;
    first.refuse(boom);
    link.checkKey.and.throwError(boom);
    calls.push(submit('bad key'));
    link.host.turnAway(boom);
    second.refuse(new Error('too late'));
    await time.advance();
    expect([calls.map(call => call.reason), limiter.stats().failed, limiter.stats().dropped]).toEqual([
      Array(4).fill(boom),
      2,
      2,
    ]);
    expect(() => limiter.pauseFor(1, {})).toThrow(boom);
  });

  it('aborts the signal of a task whose lease is lost, and passes on what the store reports', async () => {
    const { time, limiter, link, claims, grant, answer } = benchWithStore();
    let signal;
    watch(limiter.run(task => (({ signal } = task), time.sleep(10)), { key: 'a' }));
    const [claim] = claims;
    grant();
    await time.advance(0);
    const events = record(limiter.events$).values;
    claim.revoke(boom);
    expect([signal.reason, events]).toEqual([boom, [{ type: 'lease-lost', key: 'a' }]]);
    answer(() => link.host.report({ type: 'recovery' }));
    expect(events.at(-1)).toEqual({ type: 'recovery' });
  });
});
