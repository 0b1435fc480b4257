// Shows a feed through one contender, in Node or in a page, and measures how old the quotes on screen are.
import { auditTime, concatMap, filter, groupBy, mergeMap, Observable, pipe, sampleTime, switchMap } from 'rxjs';
import { latestOnly } from 'rxjs-sluice';
import { median } from './report.js';
import { spin, wallClock } from './time.js';

const DURATION = 3000;
const key = quote => quote.symbol;
const perSymbol = (...operators) =>
  pipe(
    groupBy(key),
    mergeMap(group => group.pipe(...operators)),
  );

export const contenders = {
  "latestOnly, 'live'": draw => latestOnly(draw, { mode: 'live', key }),
  'auditTime(16)': draw => perSymbol(auditTime(16), concatMap(draw)),
  'sampleTime(16)': draw => perSymbol(sampleTime(16), concatMap(draw)),
  switchMap: draw => perSymbol(switchMap(draw)),
};

/** `cpu` and `waits` are the ms that one draw takes. With `shown`, only that many of the symbols are drawn. */
export async function view(WebSocket, url, contender, { symbols, cpu = 0, waits = 0, shown = symbols }) {
  const now = wallClock();
  const socket = new WebSocket(`${url}/${symbols}`);
  await new Promise(resolve => (socket.onopen = resolve));
  const start = now();
  const isOver = () => now() - start > DURATION;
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
      contenders[contender](draw),
    )
    .subscribe(show);
  await new Promise(resolve => setTimeout(resolve, DURATION));
  subscription.unsubscribe();
  socket.close();
  worst = Math.max(worst, start + DURATION - Math.min(...onScreen));
  return { age: median(ages) ?? NaN, worst, draws: ages.length, frames };
}
