// The pipeline properties for a million cases, or as many as the first argument says.
import { tryPipelines } from './trial.js';

const PIPELINES_PER_SEED = 2000;
const wanted = Number(process.argv[2] ?? 1_000_000);

let [cases, seed] = [0, 0];
while (cases < wanted) cases += await tryPipelines(++seed, PIPELINES_PER_SEED);
console.log(`${cases} cases of ${seed * PIPELINES_PER_SEED} pipelines passed.`);
