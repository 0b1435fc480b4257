import { readFileSync } from 'node:fs';
import { interval, isObservable, Subject } from 'rxjs';
import { latestOnly } from 'rxjs-sluice';
import ts from 'typescript';
import { spin, until, upTo } from '../helpers/record.js';
import { startWs, useCleanUp } from '../helpers/servers.js';
import { usePages } from './pages.js';

const SYMBOLS = ['A', 'B', 'C', 'D', 'E'];

/** The first group of `pattern` in a file, as JavaScript. */
function example(file, pattern) {
  const [, code] = pattern.exec(readFileSync(file, 'utf8'));
  return ts.transpile(code.replace(/^import type .*$|^ \* /gm, ''), { target: ts.ScriptTarget.ES2022 });
}
const underHeading = heading =>
  example('docs/guide/latest-only.md', new RegExp(`## ${heading}.*?\`\`\`ts(.*?)\`\`\``, 's'));

describe('the examples about feeds', () => {
  const cleanUp = useCleanUp();
  const openPage = usePages();

  /** Runs an example with these names in scope, and subscribes if it does not. */
  function run(code, names) {
    const scope = { latestOnly, ...names };
    const result = new Function('code', ...Object.keys(scope), 'return eval(code)')(code, ...Object.values(scope));
    const subscription = isObservable(result) ? result.subscribe({ error: fail }) : result;
    cleanUp(() => subscription.unsubscribe());
  }

  /** Calls `send` for each of ten numbered messages at a time, until the spec ends. */
  function feed(send) {
    const state = { sent: 0 };
    const subscription = interval(1).subscribe(() => {
      state.sent += 10;
      for (const offset of upTo(10)) send(state.sent - 10 + offset);
    });
    cleanUp(() => subscription.unsubscribe());
    return state;
  }

  for (const [place, read] of Object.entries({
    'the README': () => example('README.md', /^(quotes\$\.pipe.*\n.*)$/m),
    'the manual': () => underHeading('A live feed'),
    "latestOnly's doc comment": () => example('src/operators/latest-only.ts', /^ \* (quotes\$.*)$/m),
  })) {
    it(`in ${place} keep drawing the newest quote of every symbol, though one draw fails`, async () => {
      const [quotes$, drawn, report] = [new Subject(), [], spyOn(console, 'error')];
      const state = feed(price => quotes$.next({ symbol: SYMBOLS[price % 5], price }));
      const draw = ({ symbol, price }) => {
        drawn.push({ symbol, isStale: price < state.sent - SYMBOLS.length });
        spin(5);
        if (drawn.length === 3) throw new Error('bad quote');
      };
      run(read(), { quotes$, draw });
      await until(() => SYMBOLS.every(symbol => drawn.filter(quote => quote.symbol === symbol).length >= 4));
      expect([drawn.filter(quote => quote.isStale), report.calls.count()]).toEqual([[], 1]);
    });
  }

  describe("with the manual's CPU loop", () => {
    const frameOf = number => ({ charts: upTo(4).map(chart => [number, chart]) });

    it('keep drawing whole frames', async () => {
      const [frames$, drawn] = [new Subject(), []];
      feed(number => frames$.next(frameOf(number)));
      run(underHeading('CPU-heavy work'), { frames$, drawChart: chart => (drawn.push(chart), spin(5)) });
      await until(() => drawn.length >= 20);
      expect(drawn.slice(0, 20)).toEqual(upTo(5).flatMap(frame => frameOf(drawn[frame * 4][0]).charts));
    });

    for (const [how, edit] of Object.entries({
      'as it stands': code => code,
      'with its mode left out': code => code.replace("mode: 'live',", ''),
    })) {
      it(`do no work for a stale message in a burst of 1,000, ${how}`, async () => {
        const [frames$, drawn] = [new Subject(), []];
        run(edit(underHeading('CPU-heavy work')), { frames$, drawChart: chart => drawn.push(chart) });
        for (const number of upTo(1000)) frames$.next(frameOf(number));
        await until(() => drawn.filter(([number]) => number === 999).length === 4);
        expect(drawn).toEqual(frameOf(999).charts);
      });
    }
  });

  it('leave a Chromium page free to paint and take a click, with draws of 5 ms on a steady socket feed', async () => {
    const sockets = await startWs(socket =>
      feed(price => socket.send(JSON.stringify({ symbol: SYMBOLS[price % 5], price }))),
    );
    cleanUp(sockets.stop);
    const page = await openPage(`
      import { latestOnly } from 'rxjs-sluice';
      import { webSocket } from 'rxjs/webSocket';

      document.body.innerHTML = '<button>Buy</button><output></output>';
      const seen = (window.seen = { symbols: [], paints: 0, clicks: 0 });
      const quotes$ = webSocket('${sockets.url}');
      function draw({ symbol, price }) {
        for (const end = performance.now() + 5; performance.now() < end; );
        document.querySelector('output').textContent = price;
        seen.symbols.push(symbol);
      }
      const paint = () => requestAnimationFrame(() => (seen.paints++, paint()));
      paint();
      document.querySelector('button').onclick = () => seen.clicks++;
      ${underHeading('A live feed')}`);

    const seen = () => page.evaluate('seen');
    await until(async () => (await seen()).symbols.length >= 20);
    const before = await seen();
    await page.getByRole('button').click();
    await until(async () => {
      const { symbols, paints } = await seen();
      const since = symbols.slice(before.symbols.length);
      return paints >= before.paints + 20 && since.length >= 40 && new Set(since).size === SYMBOLS.length;
    });
    expect((await seen()).clicks).toBe(1);
  });
});
