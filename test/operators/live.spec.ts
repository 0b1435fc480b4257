import { filter, interval, map, merge, NEVER, Observable, of, Subject, timer } from 'rxjs';
import { latestOnly, Limiter } from '../../src/index.js';
import { eachTurn } from '../../src/support/event-loop.js';
import { dropLog, marbles, record, spin, until, upTo } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';

describe("latestOnly in 'live' mode", () => {
  const key = name => name[0];
  let time, started, onDrop;
  beforeEach(() => ([time, started, onDrop] = [new VirtualTime(), [], dropLog()]));
  const live = (work, options?) =>
    latestOnly((name, ...rest) => (started.push(name), work(name, ...rest)), { mode: 'live', key, onDrop, ...options });
  const slow = duration => name => time.after(duration, name);

  it(
    'is driven by marbles, in the frame of the value',
    marbles(({ hot, expectObservable }) => {
      const draw = latestOnly(name => timer(5).pipe(map(() => name)), { mode: 'live' });
      expectObservable(hot('(ab)cd------e|').pipe(draw)).toBe('-----b----d------(e|)');
    }),
  );

  it('is driven by fake timers', () => {
    jasmine.clock().withMock(() => {
      const log = record(of('a1', 'b1', 'a2').pipe(live(name => [name])));
      expect(started).toEqual([]);
      jasmine.clock().tick(0);
      expect([log.values, log.completed]).toEqual([['a2', 'b1'], true]);
    });
  });

  it('is driven by fake timers after an await', async () => {
    const log = record(of('a1').pipe(live(name => [name], { scheduler: time })));
    await Promise.resolve();
    time.flush(0);
    expect(log.values).toEqual(['a1']);
  });

  it("lets running work finish, overlaps keys, and ends on each key's last value", async () => {
    const source = time.source([[0, 'a1'], [10, 'b1'], [20, 'a2'], [30, 'a3'], [40, 'b2']]); // prettier-ignore
    const log = record(source.pipe(live(name => time.sleep(100, name), { scheduler: time })), time);
    await time.advance();
    expect(log.timed).toEqual([[100, 'a1'], [110, 'b1'], [200, 'a3'], [210, 'b2']]); // prettier-ignore
    expect([onDrop.log, log.completed, time.pending]).toEqual([[['a2', 'superseded']], true, 0]);
  });

  it('draws about 200 times for a quote every 20 ms over 10 s, and a draw of 50', () => {
    const log = record(time.source(upTo(500).map(n => [n * 20, `a${n}`])).pipe(live(slow(50), { scheduler: time })));
    time.flush();
    expect([log.values.length, log.values.at(-1)]).toEqual([201, 'a499']);
  });

  it('starts the more urgent key first', () => {
    record(of('a', 'b', 'c').pipe(live(slow(1), { scheduler: time, priority: name => Number(name === 'c') })));
    time.flush(0);
    expect(started).toEqual(['c', 'a', 'b']);
  });

  it('lets keys take turns at a limiter, each with its newest value', () => {
    const limiter = new Limiter({ rate: { limit: 1, interval: 97 }, scheduler: time });
    const quotes = upTo(60).map(n => [n * 10, 'aab'[n % 3] + n]);
    record(time.source(quotes).pipe(live(slow(1), { scheduler: time, limiter })));
    time.flush(450);
    expect(started).toEqual(['a0', 'a9', 'b17', 'a28', 'b38']);
  });

  it("charges the newest value's weight, even if weighing an older one brought it", () => {
    const limiter = new Limiter({ rate: { limit: 5, interval: 100 }, scheduler: time });
    const source = new Subject();
    const weight = name => (name === 'a2' && source.next('a5'), Number(name[1]));
    limiter.pause();
    record(source.pipe(live(slow(1), { scheduler: time, limiter, weight })));
    source.next('a1');
    time.flush(0);
    source.next('a2');
    limiter.resume();
    expect([started, limiter.stats().nextStartIn]).toEqual([['a5'], 100]);
  });

  it('runs a newer value in place of a retry', () => {
    const work = name => time.after(10, name === 'a1' ? new Error('down') : name);
    const source = time.source([[0, 'a1'], [50, 'a2']]); // prettier-ignore
    const log = record(source.pipe(live(work, { scheduler: time, retry: { count: 3, delay: 1000 } })), time);
    time.flush();
    expect(log.timed).toEqual([[60, 'a2']]);
  });

  it('waits out a debounce', () => {
    const source = time.source([[0, 'a1'], [20, 'a2']], 500); // prettier-ignore
    const log = record(source.pipe(live(slow(0), { scheduler: time, debounce: 30 })), time);
    time.flush();
    expect(log.timed).toEqual([[50, 'a2']]);
  });

  it('starts nothing and keeps no timer once its subscriber has left', () => {
    record(merge(of('a1'), NEVER).pipe(live(slow(1), { scheduler: time }))).unsubscribe();
    expect([time.pending, started, onDrop.log]).toEqual([0, [], [['a1', 'cancelled']]]);
  });

  describe('on the real event loop', () => {
    /** Hands over one message a turn, as a socket in Chromium does. */
    const oneATurn = names =>
      new Observable(subscriber => {
        const left = [...names];
        eachTurn(() => {
          if (left.length > 0) subscriber.next(left.shift());
          else subscriber.complete();
          return !subscriber.closed;
        });
      });
    const ended = log => until(() => log.completed);

    // An earlier spec's feed keeps the loop turning once more, which must be over before a spec takes over the clock.
    beforeEach(async () => {
      for (const _ of upTo(5)) await new Promise(resolve => eachTurn(() => (resolve(0), false)));
    });

    it('does no work for a value while newer ones are still being read', async () => {
      spyOn(performance, 'now').and.returnValue(0);
      // Engines take turns between two channels in their own ways, so each turn of ours brings the next value.
      const [source, left, Channel] = [new Subject(), upTo(100), MessageChannel];
      const deliver = () => (left.length > 0 ? source.next(`a${left.shift()}`) : source.complete());
      spyOn(globalThis, 'MessageChannel').and.callFake(function () {
        const channel = new Channel();
        channel.port1.addEventListener('message', deliver);
        return channel;
      });
      const log = record(source.pipe(live(name => [name], { scheduler: time })));
      deliver();
      await ended(log);
      expect(started).toEqual(['a99']);
    });

    it('goes on working under a flood, with keys in rotation', async () => {
      let now = 0;
      spyOn(performance, 'now').and.callFake(() => now);
      const flood = oneATurn(upTo(300).map(n => 'aaabc'[n % 5] + n)).pipe(filter(() => ++now > 0));
      await ended(record(flood.pipe(live(name => ((now += 10), [name]), { scheduler: time }))));
      expect(started.map(key).join('')).toMatch(/^(abc){5}/);
    });

    it('lets timers run between draws, and shares the thread among feeds', async () => {
      const ticks = record(interval(1));
      const feeds = ['a', 'b'].map(() => new Subject());
      const draw = name => (spin(2), feeds['ab'.indexOf(name)].next(name), [name]);
      const logs = feeds.map(feed => record(feed.pipe(live(draw))));
      feeds.forEach((feed, index) => feed.next('ab'[index]));
      await until(() => ticks.values.length > 10 && logs.every(log => log.values.length > 5));
      for (const log of [ticks, ...logs]) log.unsubscribe();
      expect(Math.abs(logs[0].values.length - logs[1].values.length)).toBeLessThan(started.length / 2);
    });

    it('needs no timer, as in a hidden tab', async () => {
      const log = record(of('a1', 'b1').pipe(live(async name => name, { scheduler: time })));
      await ended(log);
      expect(log.values).toEqual(['a1', 'b1']);
    });

    it('goes by timers where there is no MessageChannel', async () => {
      const { MessageChannel } = globalThis;
      globalThis.MessageChannel = undefined;
      const log = record(of('a1').pipe(live(name => [name])));
      globalThis.MessageChannel = MessageChannel;
      await ended(log);
      expect(log.values).toEqual(['a1']);
    });
  });
});
