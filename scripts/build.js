// Builds dist/esm and dist/cjs, each with its types.
import { execFile } from 'node:child_process';
import { rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { promisify } from 'node:util';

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
