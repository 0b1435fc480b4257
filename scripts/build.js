// Builds dist/esm and dist/cjs, each with its public types, and with maps that lead to src.
import { execFile } from 'node:child_process';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { promisify } from 'node:util';
import { trimTypes } from './trim-types.js';

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
const compile = project => promisify(execFile)(process.execPath, [tsc, '-p', project]);

rmSync('dist', { recursive: true, force: true });
try {
  await Promise.all([compile('tsconfig.json'), compile('tsconfig.cjs.json')]);
} catch (error) {
  console.error(error.stdout || error);
  process.exit(1);
}
writeFileSync('dist/cjs/package.json', `${JSON.stringify({ type: 'commonjs', sideEffects: false })}\n`);

const entries = Object.values(JSON.parse(readFileSync('package.json', 'utf8')).exports).filter(entry => entry.import);
const typesFor = condition => entries.map(entry => entry[condition].types);
trimTypes('dist/esm', typesFor('import'));
trimTypes('dist/cjs', typesFor('require'));
