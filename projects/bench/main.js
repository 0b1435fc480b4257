// Prints every benchmark as Markdown. `npm run bench -- speed` runs one section, and `-- speed serialQueue` one race.
import { cpus, totalmem } from 'node:os';
import { misses } from './report.js';

const SECTIONS = [
  'speed',
  'chromium',
  'growth',
  'queue',
  'queues',
  'memory',
  'heap',
  'rate',
  'staleness',
  'feeds',
  'size',
  'http',
  'redis',
  'tabs',
];
const [only, argument] = process.argv.slice(2);
if (only && !SECTIONS.includes(only)) throw new Error(`The section must be one of ${SECTIONS.join(', ')}, got ${only}`);

console.log(`Node ${process.version}, ${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB`);
for (const section of only ? [only] : SECTIONS) await (await import(`./${section}.js`))[section](argument);
console.log(misses.length > 0 ? `\nMissed: ${misses.join('; ')}.` : '\nEvery target was met.');
