// Makes real apps with the Angular CLI, installs the packed library in each, builds it, and works it in Chromium.
// Arguments pick majors (default: all). ANGULAR_APPS names a folder in which to keep the apps for the next run.
import assert from 'node:assert/strict';
import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { get } from 'node:http';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { hydration, navigate, ordered, rendering, saving, search, zones } from '../test/angular-apps/checks.js';
import { workspace } from '../test/angular-apps/workspace.js';
import { appFilesOf } from '../test/docs/app-files.js';
import * as recipes from '../test/docs/screens/checks.js';
import { startSite } from '../test/docs/screens/site.js';
import { launchBrowser } from './browser.js';

const SOURCES = resolve('test/angular-apps');
const PAGES = ['docs/guide/angular.md', 'docs/recipes/screens.md'];
const APPS = {
  17: { cli: '17', node: 20, flags: [], checks: [ordered, search, saving] },
  19: { cli: '19', node: 20, flags: [], usesManual: true, checks: [ordered, search, saving, zones] },
  22: {
    cli: '22.3.0',
    node: 24,
    flags: ['--ssr'],
    // The two must match, and not every registry mirror has the later patches of both.
    pins: ['devDependencies.@angular/build=22.3.0', 'dependencies.@angular/ssr=22.3.0'],
    usesManual: true,
    hasVitest: true,
    sendsWithFetch: true,
    checks: [ordered, search, saving, rendering, hydration],
  },
};

function addSources(app, major) {
  for (const folder of ['common', major]) cpSync(join(SOURCES, folder), join(app, 'src/app'), { recursive: true });
  // It tests the welcome page, which is gone.
  rmSync(join(app, 'src/app/app.spec.ts'), { force: true });
  if (!APPS[major].usesManual) return;
  // Under its real name, the library's own suites would run it.
  if (APPS[major].hasVitest) cpSync(join(SOURCES, 'recipes.vitest.ts'), join(app, 'src/app/recipes.spec.ts'));
  cpSync('test/docs/screens/screens.ts', join(app, 'src/app/screens.ts'));
  for (const { path, code } of PAGES.flatMap(appFilesOf)) writeFileSync(join(app, path), code);
}

/** Makes the one change that the upload recipe asks of an app that sends with `fetch`. */
function sendWithXhr(app) {
  const file = join(app, 'src/app/app.config.ts');
  const config = readFileSync(file, 'utf8').replace('providers: [', '$&provideHttpClient(withXhr()),');
  writeFileSync(file, `import { provideHttpClient, withXhr } from '@angular/common/http';\n${config}`);
}

async function visit(page, url) {
  const response = await page.goto(url);
  await page.locator('body.stable').waitFor({ state: 'attached' });
  return response;
}

/** Runs a check of the guide, against the API in the app's own server. */
const withAppServer = check => ({
  name: check.name,
  run(page, address) {
    const html = async path => (await fetch(address + path)).text();
    const seen = async () => JSON.parse(await html('/api/seen'));
    return check({ page, html, seen, visit: path => visit(page, address + path) });
  },
});

/** Runs a check of a recipe, which answers the API itself. Its site gets the pages from the app's server. */
const withOwnApi = check => ({
  name: `the ${check.name} recipe`,
  async run(page, address) {
    const { url, api, stop } = await startSite(({ url: path, headers }, response) =>
      get(address + path, { headers }, answer => answer.pipe(response.writeHead(answer.statusCode, answer.headers))),
    );
    const leave = () => navigate(page, '/ordered');
    await check({ page, api, leave, visit: path => visit(page, url + path) }).finally(() => page.close().then(stop));
  },
});

async function runInBrowser(major, { app, env }, checks, complaints) {
  const options = { cwd: app, env: { ...env, NG_ALLOWED_HOSTS: '127.0.0.1' } };
  const server = spawn('node', [join(SOURCES, 'server.js')], options);
  server.stderr.on('data', text => complaints.push(`The server: ${text}`));
  const browser = await launchBrowser();
  try {
    const address = String(await once(server.stdout, 'data', { signal: AbortSignal.timeout(60_000) })).trim();
    for (const { name, run } of checks) {
      const page = await browser.newPage();
      page.on('pageerror', error => complaints.push(error.message));
      page.on('console', message => {
        // Chromium itself logs the requests that fail on purpose.
        if (!message.location().url.includes('/api/')) complaints.push(message.text());
      });
      await run(page, address);
      await page.close();
      console.log(`Angular ${major}: ${name} works`);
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
  const { checks, usesManual, hasVitest, sendsWithFetch } = APPS[major];
  const build = async () => assert.doesNotMatch(await run('ng', 'build'), /warning/i);
  // A kept app has an earlier build under the same version, in its packages and in the CLI's cache.
  for (const stale of ['node_modules/rxjs-sluice', '.angular'])
    rmSync(join(app, stale), { recursive: true, force: true });
  await run('npm', 'install', tarball);
  addSources(app, major);

  await build();
  const { version } = JSON.parse(readFileSync(join(app, 'node_modules/@angular/core/package.json'), 'utf8'));
  console.log(`Angular ${major}: the tarball installs beside ${version}, and builds with no warning`);

  const complaints = [];
  if (hasVitest) {
    const report = await run('ng', 'test', '--watch=false');
    const specs = readdirSync(join(app, 'src/app')).filter(name => name.endsWith('.spec.ts'));
    assert.match(report, new RegExp(`Test Files +${specs.length} passed`));
    complaints.push(...report.split('\n').filter(line => /warning|rxjs-sluice:/i.test(line)));
    console.log(`Angular ${major}: ${specs.join(' and ')} pass in Vitest`);
  }
  const ofRecipes = usesManual ? Object.values(recipes) : [];
  const possible = ofRecipes.filter(check => !sendsWithFetch || check !== recipes.uploads);
  await runInBrowser(major, made, [...checks.map(withAppServer), ...possible.map(withOwnApi)], complaints);
  if (sendsWithFetch) {
    sendWithXhr(app);
    await build();
    await runInBrowser(major, made, [withOwnApi(recipes.uploads)], complaints);
  }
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
