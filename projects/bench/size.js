import { build } from 'esbuild';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { table, verdict } from './report.js';

const ours = (names, entry = '') => `export { ${names} } from 'rxjs-sluice${entry}'`;

/** In kB. A `budget` is a guard rail, which the tests hold. Where features have outgrown it, they hold the `ceiling`. */
export const bundles = [
  { name: 'concurrentMap', imports: ours('concurrentMap'), budget: 9.3, ceiling: 11.1 },
  { name: 'batchWindow', imports: ours('batchWindow'), budget: 3 },
  { name: 'batchLoader', imports: ours('batchLoader'), budget: 3.5, ceiling: 4.1 },
  { name: 'Limiter', imports: ours('Limiter'), budget: 14.4, ceiling: 15.3 },
  {
    name: 'the five operators',
    imports: ours('batchWindow, concurrentMap, latestOnly, rateLimit, serialQueue'),
    budget: 18,
    ceiling: 19.8,
  },
  { name: 'mutation', imports: ours('mutation', '/angular'), budget: 15.5, ceiling: 17.2 },
  { name: 'provideThrottle', imports: ours('provideThrottle', '/angular'), budget: 29, ceiling: 31.7 },
  { name: 'p-queue', imports: "export { default } from 'p-queue'" },
  { name: 'Bottleneck', imports: "export { default } from 'bottleneck'" },
];

/** Bundles for a browser, minified, without RxJS and Angular. A kB is 1,000 bytes of gzip. */
export async function bundle(contents) {
  const resolveDir = fileURLToPath(new URL('.', import.meta.url));
  const options = { bundle: true, minify: true, format: 'esm', external: ['rxjs', '@angular/*'], write: false };
  const [{ text }] = (await build({ ...options, stdin: { contents, resolveDir } })).outputFiles;
  return { text, kB: gzipSync(text, { level: 9 }).length / 1000 };
}

export async function size() {
  const rows = [];
  for (const { name, imports, budget } of bundles) {
    const { kB } = await bundle(imports);
    rows.push([name, kB.toFixed(2), budget ? verdict(`size of ${name}`, kB <= budget, `≤ ${budget}`) : '']);
  }
  table('Bundle size', ['import', 'kB, minified and gzipped', 'budget'], rows);
}
