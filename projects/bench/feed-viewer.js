// Shows a feed through one contender, in Node or in a page, and measures how old the quotes on screen are.
import { auditTime, concatMap, filter, groupBy, mergeMap, Observable, pipe, sampleTime, switchMap } from 'rxjs';
import { latestOnly } from 'rxjs-sluice';
import { median } from './report.js';
import { spin, wallClock } from './time.js';

const key = quote => quote.symbol;
const perSymbol = (...operators) =>
  pipe(
    groupBy(key),
    mergeMap(group => group.pipe(...operators)),
  );

const ON_THE_THREAD = {
  "latestOnly, 'live'": draw => latestOnly(draw, { mode: 'live', key }),
  'auditTime(16)': draw => perSymbol(auditTime(16), concatMap(draw)),
  'sampleTime(16)': draw => perSymbol(sampleTime(16), concatMap(draw)),
  switchMap: draw => perSymbol(switchMap(draw)),
};

const IN_A_WORKER = {
  "latestOnly, 'live', concurrency 1": draw => latestOnly(draw, { mode: 'live', key, concurrency: 1 }),
  'a hand-written map': newestPerKey,
  "latestOnly, 'live'": ON_THE_THREAD["latestOnly, 'live'"],
};

export const contendersFor = ({ inWorker }) => (inWorker ? IN_A_WORKER : ON_THE_THREAD);

/** What one writes with no library: the newest quote of each symbol waits in a map, and one loop draws them in turn. */
function newestPerKey(draw) {
  return quotes =>
    new Observable(drawn => {
      const newest = new Map();
      let isDrawing = false;
      async function drawAll() {
        isDrawing = true;
        for (const [symbol, quote] of newest) {
          newest.delete(symbol);
          drawn.next(await draw(quote));
        }
        isDrawing = false;
      }
      return quotes.subscribe(quote => {
        newest.set(quote.symbol, quote);
        if (!isDrawing) void drawAll();
      });
    });
}

/** Starts a Web Worker that takes `cpu` ms for each job. It answers in the order that it was asked. */
async function startWorker(cpu) {
  const code = `${spin}; onmessage = ({ data }) => (${spin.name}(${cpu}), postMessage(data));`;
  const worker = new globalThis.Worker(URL.createObjectURL(new Blob([code], { type: 'text/javascript' })));
  const waiting = [];
  worker.onmessage = ({ data }) => waiting.shift()(data);
  const draw = quote => new Promise(resolve => (waiting.push(resolve), worker.postMessage(quote)));
  await draw({});
  return { draw, stop: () => worker.terminate() };
}

/**
 * Views a feed for `duration` ms. `cpu`, `waits` and `inWorker` are the ms that one draw takes. With `shown`, only that
 * many of the symbols are drawn.
 */
export async function view(WebSocket, url, contender, load) {
  const { symbols, duration, cpu = 0, waits = 0, inWorker = 0, shown = symbols } = load;
  const worker = inWorker ? await startWorker(inWorker) : undefined;
  const now = wallClock();
  const socket = new WebSocket(`${url}/${symbols}`);
  await new Promise(resolve => (socket.onopen = resolve));
  const start = now();
  const isOver = () => now() - start > duration;
  const draw = async quote => {
    // A contender that has fallen behind would otherwise go on for minutes.
    if (!isOver()) spin(cpu);
    if (waits) await new Promise(resolve => setTimeout(resolve, waits));
    return quote;
  };

  const ages = [];
  const onScreen = Array(shown).fill(start);
  let [worst, frames] = [0, 0];
  const show = ({ symbol, sentAt }) => {
    if (isOver()) return;
    ages.push(now() - sentAt);
    worst = Math.max(worst, now() - onScreen[symbol]);
    onScreen[symbol] = sentAt;
  };
  const countFrames = () => globalThis.requestAnimationFrame?.(() => isOver() || (frames++, countFrames()));
  countFrames();

  const subscription = new Observable(quotes => void (socket.onmessage = ({ data }) => quotes.next(JSON.parse(data))))
    .pipe(
      filter(quote => quote.symbol < shown),
      contendersFor(load)[contender](worker?.draw ?? draw),
    )
    .subscribe(show);
  await new Promise(resolve => setTimeout(resolve, duration));
  subscription.unsubscribe();
  worker?.stop();
  // Its unread quotes must not fall in the next run.
  await new Promise(resolve => ((socket.onclose = resolve), socket.close()));
  worst = Math.max(worst, start + duration - Math.min(...onScreen));
  const perSecond = count => (count * 1000) / duration;
  return { age: median(ages), worst, draws: perSecond(ages.length), frames: perSecond(frames) };
}
