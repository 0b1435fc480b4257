// Makes real apps with the Angular CLI, installs the packed library in each, builds it, and works it in Chromium.
// Arguments pick majors (default: all). ANGULAR_APPS names a folder in which to keep the apps for the next run.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { hydration, ordered, rendering, saving, search, zones } from '../test/angular-apps/checks.js';
import { workspace } from '../test/angular-apps/workspace.js';
import { launchBrowser } from './browser.js';

const SOURCES = resolve('test/angular-apps');
const APPS = {
  17: { cli: '17', node: 20, flags: [], checks: [ordered, search, saving] },
  19: { cli: '19', node: 20, flags: [], usesGuide: true, checks: [ordered, search, saving, zones] },
  22: {
    cli: '22.3.0',
    node: 24,
    flags: ['--ssr'],
    // The two must match, and not every registry mirror has the later patches of both.
    pins: ['devDependencies.@angular/build=22.3.0', 'dependencies.@angular/ssr=22.3.0'],
    usesGuide: true,
    hasVitest: true,
    checks: [ordered, search, saving, rendering, hydration],
  },
};

/** The guide's examples that begin with their path. */
function guideFiles() {
  const blocks = readFileSync('docs/guide/angular.md', 'utf8').matchAll(/^```ts\r?\n\/\/ (src\/\S+)\r?\n(.*?)^```/gms);
  return [...blocks].map(([, path, code]) => ({ path, code }));
}

function addSources(app, major) {
  for (const folder of ['common', major]) cpSync(join(SOURCES, folder), join(app, 'src/app'), { recursive: true });
  // It tests the welcome page, which is gone.
  rmSync(join(app, 'src/app/app.spec.ts'), { force: true });
  if (APPS[major].usesGuide) for (const { path, code } of guideFiles()) writeFileSync(join(app, path), code);
}

async function runInBrowser(major, { app, env }, complaints) {
  const options = { cwd: app, env: { ...env, NG_ALLOWED_HOSTS: '127.0.0.1' } };
  const server = spawn('node', [join(SOURCES, 'server.js')], options);
  server.stderr.on('data', text => complaints.push(`The server: ${text}`));
  const browser = await launchBrowser();
  try {
    const address = String(await once(server.stdout, 'data', { signal: AbortSignal.timeout(60_000) })).trim();
    for (const check of APPS[major].checks) {
      const page = await browser.newPage();
      page.on('pageerror', error => complaints.push(error.message));
      page.on('console', message => {
        // Chromium itself logs the saves that the server refuses on purpose.
        if (!message.location().url.endsWith('/api/note')) complaints.push(message.text());
      });
      const visit = async path => {
        const response = await page.goto(address + path);
        await page.locator('body.stable').waitFor({ state: 'attached' });
        return response;
      };
      const html = async path => (await fetch(address + path)).text();
      await check({ page, visit, html, seen: async () => JSON.parse(await html('/api/seen')) });
      await page.close();
      console.log(`Angular ${major}: ${check.name} works`);
    }
  } finally {
    for (const complaint of complaints) console.error(complaint);
    server.kill();
    await browser.close();
  }
}

async function checkApp(major, folder, tarball) {
  const made = await workspace(folder, APPS[major]);
  const { app, run } = made;
  // A kept app has an earlier build under the same version, in its packages and in the CLI's cache.
  for (const stale of ['node_modules/rxjs-sluice', '.angular'])
    rmSync(join(app, stale), { recursive: true, force: true });
  await run('npm', 'install', tarball);
  addSources(app, major);

  assert.doesNotMatch(await run('ng', 'build'), /warning/i);
  const { version } = JSON.parse(readFileSync(join(app, 'node_modules/@angular/core/package.json'), 'utf8'));
  console.log(`Angular ${major}: the tarball installs beside ${version}, and builds with no warning`);

  const complaints = [];
  if (APPS[major].hasVitest) {
    const report = await run('ng', 'test', '--watch=false');
    const specs = guideFiles().filter(({ path }) => path.endsWith('.spec.ts'));
    assert.match(report, new RegExp(`Test Files +${specs.length} passed`));
    complaints.push(...report.split('\n').filter(line => /warning|rxjs-sluice:/i.test(line)));
    console.log(`Angular ${major}: the guide's ${specs.length} specs pass in Vitest`);
  }
  await runInBrowser(major, made, complaints);
  assert.equal(complaints.length, 0, `Angular ${major} logged the complaints above`);
}

const majors = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(APPS);
const unknown = majors.find(major => !Object.hasOwn(APPS, major));
if (unknown) throw new Error(`A major must be one of ${Object.keys(APPS).join(', ')}, got ${unknown}`);

const kept = process.env.ANGULAR_APPS;
const root = kept ? resolve(kept) : mkdtempSync(join(tmpdir(), 'sluice-angular-'));
try {
  mkdirSync(root, { recursive: true });
  const packed = execFileSync('npm', ['pack', '--silent', '--pack-destination', root], { encoding: 'utf8' });
  const tarball = join(root, packed.trim().split('\n').at(-1));
  for (const major of majors) await checkApp(major, join(root, major), tarball);
} finally {
  if (!kept) rmSync(root, { recursive: true, force: true });
}
