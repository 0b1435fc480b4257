// Times one contender at one size, one round each time it is asked.
import { serve } from './processes.js';
import { prepare } from './workloads.js';

const [build, name, size] = process.argv.slice(2);
serve(await prepare(await import(build), name, Number(size)));
