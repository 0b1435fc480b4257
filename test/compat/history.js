// Takes released commits out of git history.
import { build } from 'esbuild';
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdirSync, mkdtempSync, rmSync, symlinkSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { pathToFileURL } from 'node:url';

export function checkHistory(commit) {
  if (spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`]).status === 0) return;
  throw new Error(
    `The released commit ${commit} is not in this checkout's git history. ` +
      'Use a git clone, and if it is a shallow one, run `git fetch --unshallow`.',
  );
}

/** Writes the commit's files to `folder`, with today's node_modules. */
export function checkOut(commit, folder) {
  checkHistory(commit);
  mkdirSync(folder, { recursive: true });
  execFileSync('tar', ['-x', '-C', folder], { input: execFileSync('git', ['archive', commit], { maxBuffer: 1e9 }) });
  symlinkSync(resolve('node_modules'), join(folder, 'node_modules'), 'junction');
}

/** What the commit's main, HTTP and Redis entry points export. */
export async function loadRelease(commit) {
  const folder = mkdtempSync(join(tmpdir(), 'sluice-release-'));
  try {
    checkOut(commit, folder);
    const contents = ['.', 'http', 'redis'].map(entry => `export * from './src/${entry}/index.ts';`).join('');
    const outfile = join(folder, 'release.js');
    const options = { bundle: true, format: 'esm', target: 'es2022', packages: 'external' };
    await build({ stdin: { contents, resolveDir: folder }, outfile, ...options });
    return await import(pathToFileURL(outfile).href);
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}
