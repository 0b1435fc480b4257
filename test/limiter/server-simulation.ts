import { NEVER, Observable } from 'rxjs';
import { Limiter } from '../../src/index.js';
import { VirtualTime } from '../helpers/virtual-time.js';

const CAPACITIES = [20, 5, 40];
const PHASE = 20_000;
const MEAN_SERVICE = 100;

/**
 * A server that serves a call in 80 to 120 ms, and refuses one that finds it full. A refusal is either answered
 * after 10 ms with a request to pause for 100, or never answered, so that the call times out after 300.
 */
export function simulateServer(signal) {
  const time = new VirtualTime();
  const limiter = new Limiter({ adaptive: { min: 1, max: 100 }, scheduler: time });
  const end = PHASE * CAPACITIES.length;
  let [busy, served, refused, calls] = [0, 0, 0, 0];

  const call = () => {
    calls++;
    if (busy >= CAPACITIES[Math.floor(time.elapsed / PHASE)]) {
      refused++;
      if (signal === 'timeout') return NEVER;
      return new Observable(answer => time.schedule(() => (limiter.pauseFor(100), answer.error('refused')), 10));
    }
    busy++;
    const service = 80 + ((calls * 17) % 41);
    return new Observable(answer => time.schedule(() => (busy--, served++, answer.complete()), service));
  };
  const client = () => limiter.schedule(call, { timeout: 300 }).subscribe({ error: client, complete: client });
  for (let n = 0; n < 200; n++) client();
  time.flush(end - 1);

  const best = CAPACITIES.reduce((total, capacity) => total + (capacity * PHASE) / MEAN_SERVICE, 0);
  return { share: served / best, refused: refused / calls };
}
