// Sets up a release's own specs so that they test today's build.
import { buildSync } from 'esbuild';
import { execFileSync } from 'node:child_process';
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { hasChanged } from './changed-specs.js';
import { checkOut } from './history.js';
import { RELEASES } from './releases.js';

const TYPES_SPEC = 'package/types.node.spec.ts';

/** The release's spec files, as paths from its test folder. */
function specsOf(commit) {
  const listing = execFileSync('git', ['ls-tree', '-r', '--name-only', `${commit}:test`], { encoding: 'utf8' });
  return listing.split('\n').filter(path => path.endsWith('.spec.ts'));
}

/** The file stays, since the old manual links to it, and so do its doc comments, whose examples are run. */
function empty(file) {
  const comments = readFileSync(file, 'utf8').match(/^\/\*\*.*?\*\//gms) ?? [];
  writeFileSync(file, [...comments, 'export {};\n'].join('\n'));
}

export function publicSpecsOf(commit) {
  return [...specsOf(commit).filter(path => !RELEASES[commit].notPublic.includes(path)), TYPES_SPEC];
}

/** Those of the public specs that `npm test` does not run as they were released. */
export function changedSpecsOf(commit) {
  const folder = mkdtempSync(join(tmpdir(), 'sluice-release-'));
  try {
    checkOut(commit, folder);
    return publicSpecsOf(commit).filter(path => path === TYPES_SPEC || hasChanged(`test/${path}`, folder));
  } finally {
    rmSync(folder, { recursive: true, force: true });
  }
}

/** Writes the released tree to `folder`, with only these `specs`, and with each entry point leading to today's dist. */
export function setUpSpecs(commit, specs, folder) {
  checkOut(commit, folder);
  for (const path of specsOf(commit)) if (!specs.includes(path)) empty(join(folder, 'test', path));
  if (specs.includes(TYPES_SPEC)) cpSync('test/compat/types.ts', join(folder, 'test', TYPES_SPEC));
  for (const path of ['dist', 'package.json']) cpSync(path, join(folder, path), { recursive: true });

  const { entries, tools = [], mended = {} } = RELEASES[commit];
  for (const [path, [unsound, sound]] of Object.entries(mended)) {
    const file = join(folder, 'test', path);
    writeFileSync(file, readFileSync(file, 'utf8').replace(unsound, sound));
  }
  const src = join(folder, 'src');
  const bundle = path => buildSync({ entryPoints: [join(src, path)], bundle: true, format: 'esm', write: false });
  const kept = tools.map(path => [path, bundle(path).outputFiles[0].text]);
  // No spec may pass by running the old code.
  for (const path of readdirSync(src, { recursive: true })) if (path.endsWith('.ts')) empty(join(src, path));
  for (const [path, code] of kept) writeFileSync(join(src, path), code);
  for (const entry of entries) {
    const target = entry === '.' ? '../dist/esm/index.js' : `../../dist/esm/${entry}/index.js`;
    writeFileSync(join(src, entry, 'index.ts'), `export * from '${target}';\n`);
  }
}
