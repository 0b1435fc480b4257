// The builds of this package that a benchmark can race, each as the URL of its main entry point.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { checkOut } from '../../test/compat/history.js';
import { RELEASES } from '../../test/compat/releases.js';

export const LAST_RELEASE = Object.keys(RELEASES).at(-1);
/** The release against which the targets for speed are set. */
export const BASELINE = '07b2719';

const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc');
const released = new Map();

/** With no `commit`, today's build. A release is compiled as that was: by `tsc`, to a module for each file. */
export function buildOf(commit) {
  if (!commit) return import.meta.resolve('rxjs-sluice');
  if (!released.has(commit)) released.set(commit, compile(commit));
  return released.get(commit);
}

function compile(commit) {
  const folder = mkdtempSync(join(tmpdir(), 'sluice-bench-'));
  process.once('exit', () => rmSync(folder, { recursive: true, force: true }));
  checkOut(commit, folder);
  execFileSync(process.execPath, [tsc, '-p', folder, '--noCheck'], { stdio: 'inherit' });
  return pathToFileURL(join(folder, 'dist/esm/index.js')).href;
}
