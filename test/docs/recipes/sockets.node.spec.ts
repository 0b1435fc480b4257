import { once } from 'node:events';
import { lastValueFrom, map, toArray } from 'rxjs';
import { WebSocket } from 'ws';
import { connectSocket } from '../../../src/websocket/index.js';
import { record, sleep, until, upTo } from '../../helpers/record.js';
import { startWs } from '../../helpers/servers.js';
import { startExchange } from '../../websocket/exchange.js';
import { gauge, useRecipes } from './use-recipes.js';

describe('among the sockets recipes,', () => {
  const { recipe, cleanUp, fakeTime } = useRecipes('docs/recipes/sockets.md');

  recipe('a-price-feed-with-a-login', async ({ watchPrices }) => {
    const exchange = await startExchange();
    cleanUp(exchange.stop);
    const [tokens, draws] = [['first', 'second', 'expired'], []];
    const draw = async ({ symbol, price }) => void draws.push(`${symbol} ${price}`);
    const log = record(watchPrices(exchange.url, async () => tokens.shift(), ['ACME', 'INIT'], draw));

    for (const price of [12, 22]) {
      await until(() => draws.includes(`ACME ${price}`) && draws.includes(`INIT ${price}`));
      exchange.sockets.at(-1).terminate();
    }
    await until(() => log.error);
    expect(log.error.code).toBe(4401);
    expect(exchange.heard).toEqual(['first', 'ACME', 'INIT', 'second', 'ACME', 'INIT', 'expired']);
  });

  describe('with a quote every 20 ms for 10 s and a draw of 50 ms,', () =>
    recipe('a-price-feed-with-a-login', async ({ watchPrices }) => {
      const exchange = await startExchange();
      cleanUp(exchange.stop);
      const advance = fakeTime();
      const ages = [];
      const draw = async ({ at }) => void (await sleep(50), at && ages.push(Date.now() - at));
      cleanUp(record(watchPrices(exchange.url, async () => 'token', ['ACME'], draw)).unsubscribe);
      while (!exchange.heard.includes('ACME')) await advance(0);

      const [socket] = exchange.sockets;
      for (const step of upTo(1000)) {
        if (step % 2 === 0) socket.send(JSON.stringify({ type: 'quote', symbol: 'ACME', at: Date.now() }));
        // The pong shows that the quote has arrived.
        socket.ping();
        await once(socket, 'pong');
        await advance(0);
        await advance(10);
      }
      expect(ages.length).toBeGreaterThanOrEqual(190);
      expect(Math.max(...ages)).toBeLessThanOrEqual(80);
    }));

  recipe('an-order-book', async ({ orderBook, showBook }) => {
    const history = [{ seq: 0, sizes: new Map() }];
    const { url, sockets, stop } = await startWs();
    cleanUp(stop);
    let toLose = 0;
    const trade = () => {
      const seq = history.length;
      const [price, size, sizes] = [seq % 7, seq % 5, new Map(history.at(-1).sizes)];
      size === 0 ? sizes.delete(price) : sizes.set(price, size);
      history.push({ seq, sizes });
      if (toLose > 0) toLose--;
      else sockets.at(-1)?.send(JSON.stringify({ type: 'delta', seq, price, size }));
    };
    const snapshots = [];
    const fetchSnapshot = jasmine.createSpy().and.callFake(() => sleep(15, snapshots.shift() ?? history.at(-1)));
    const feed = connectSocket(url, { WebSocket, reconnect: { delay: 1 } });
    cleanUp(feed.close);
    const book$ = orderBook(feed, fetchSnapshot);
    const drawn = [];
    const books = record(book$.pipe(map(book => structuredClone(book))));
    record(showBook(book$, async book => void drawn.push(await sleep(20, book))));
    const fetchesOnceCaughtUp = async () => {
      const seq = history.length + 50;
      await until(() => drawn.at(-1)?.seq > seq);
      return fetchSnapshot.calls.count();
    };

    // A quiet market has a book too.
    await until(() => drawn.length === 1);
    const timer = setInterval(trade, 1);
    cleanUp(() => clearInterval(timer));
    expect(await fetchesOnceCaughtUp()).toBe(1);
    expect(books.values.map(({ seq }) => seq)).toEqual(upTo(books.values.length));
    expect(record(book$).values[0]).toEqual(books.values.at(-1));

    toLose = 1;
    expect(await fetchesOnceCaughtUp()).toBe(2);

    // The first snapshot after this gap is too old.
    snapshots.push(history[3]);
    toLose = 1;
    expect(await fetchesOnceCaughtUp()).toBe(4);

    sockets[0].terminate();
    await until(() => sockets.length === 2);
    expect(await fetchesOnceCaughtUp()).toBeGreaterThan(4);
    expect(books.values).toEqual(books.values.map(({ seq }) => history[seq]));
    expect(drawn).toEqual(drawn.map(({ seq }) => history[seq]));
    expect([books.error, drawn.length < books.values.length]).toEqual([undefined, true]);
  });

  recipe('two-sockets-into-one-handler', async ({ handleBoth }) => {
    const { url, stop } = await startWs(socket => (upTo(5).forEach(n => socket.send(String(n))), socket.close()));
    cleanUp(stop);
    const meter = gauge();
    const handled = handleBoth([new WebSocket(url), new WebSocket(url)], () => meter(() => sleep(1)));
    expect([(await lastValueFrom(handled.pipe(toArray()))).length, meter.peak]).toEqual([10, 1]);

    const failing = await startWs(socket => (upTo(5).forEach(n => socket.send(String(n))), socket.close(1011)));
    cleanUp(failing.stop);
    const log = record(handleBoth([new WebSocket(failing.url)], n => sleep(20, n)));
    await until(() => log.error);
    expect([log.values, log.error.code]).toEqual([upTo(5), 1011]);
  });
});
