// Times one contender at one size: warms up, then times one round each time it is asked.
import { serve } from './processes.js';
import { contenders, verify } from './workloads.js';

const WARM_UP = 600;
const ROUND = 150;

const [name, size] = [process.argv[2], Number(process.argv[3])];
const values = Array.from({ length: size }, (_, index) => index);

/** The mean time of as many runs as fit in `duration`, so that each contender pays for its own garbage. */
async function meanTime(duration) {
  let [total, runs] = [0, 0];
  do {
    const start = performance.now();
    const checksum = await contenders[name](values);
    total += performance.now() - start;
    runs++;
    verify(name, size, checksum);
  } while (total < duration);
  return total / runs;
}

await meanTime(WARM_UP);
serve(async () => ((await meanTime(ROUND)) * 1e6) / size);
