// Sets up a release's own specs so that they test today's build.
import { execFileSync } from 'node:child_process';
import { cpSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { checkOut } from './history.js';
import { RELEASES } from './releases.js';

const TYPES_SPEC = 'package/types.node.spec.ts';

/** The release's spec files, as paths from its test folder. */
function specsOf(commit) {
  const listing = execFileSync('git', ['ls-tree', '-r', '--name-only', `${commit}:test`], { encoding: 'utf8' });
  return listing.split('\n').filter(path => path.endsWith('.spec.ts'));
}

export function publicSpecsOf(commit) {
  return [...specsOf(commit).filter(path => !RELEASES[commit].notPublic.includes(path)), TYPES_SPEC];
}

/** Writes the released tree to `folder`, with only these `specs`, and with each entry point leading to today's dist. */
export function setUpSpecs(commit, specs, folder) {
  checkOut(commit, folder);
  // Files are emptied and not removed, since the old manual links to them.
  const empty = (...path) => writeFileSync(join(folder, ...path), 'export {};\n');
  for (const path of specsOf(commit)) if (!specs.includes(path)) empty('test', path);
  if (specs.includes(TYPES_SPEC)) cpSync('test/compat/types.ts', join(folder, 'test', TYPES_SPEC));
  for (const path of ['dist', 'package.json']) cpSync(path, join(folder, path), { recursive: true });

  // No spec may pass by running the old code.
  for (const path of readdirSync(join(folder, 'src'), { recursive: true })) {
    if (path.endsWith('.ts')) empty('src', path);
  }
  for (const entry of RELEASES[commit].entries) {
    const target = entry === '.' ? '../dist/esm/index.js' : `../../dist/esm/${entry}/index.js`;
    writeFileSync(join(folder, 'src', entry, 'index.ts'), `export * from '${target}';\n`);
  }
}
