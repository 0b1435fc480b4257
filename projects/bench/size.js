import { build } from 'esbuild';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';
import { figure, table, verdict } from './report.js';

/** In kB. The `target` is what we aim for and do not yet reach. The tests hold the size at the `ceiling`. */
export const bundles = [
  { name: 'concurrentMap', imports: "export { concurrentMap } from 'rxjs-sluice'", target: 4, ceiling: 5.4 },
  { name: 'the whole root entry', imports: "export * from 'rxjs-sluice'", target: 13, ceiling: 17 },
  { name: 'Limiter', imports: "export { Limiter } from 'rxjs-sluice'" },
  { name: 'p-queue', imports: "export { default } from 'p-queue'" },
  { name: 'Bottleneck', imports: "export { default } from 'bottleneck'" },
];

/** Bundles for a browser, minified and without rxjs. A kB is 1,000 bytes of gzip. */
export async function bundle(contents) {
  const resolveDir = fileURLToPath(new URL('.', import.meta.url));
  const options = { bundle: true, minify: true, format: 'esm', external: ['rxjs'], write: false };
  const [{ text }] = (await build({ ...options, stdin: { contents, resolveDir } })).outputFiles;
  return { text, kB: gzipSync(text, { level: 9 }).length / 1000 };
}

export async function size() {
  const rows = [];
  for (const { name, imports, target } of bundles) {
    const { kB } = await bundle(imports);
    rows.push([name, figure(kB), target ? verdict(`size of ${name}`, kB <= target, `≤ ${target}`) : '']);
  }
  table('Bundle size', ['import', 'kB, minified and gzipped', 'target'], rows);
}
