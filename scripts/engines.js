// Starts Firefox or WebKit on loopback pages, with a fresh profile that connects to nothing else. Chromium is in browser.js.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { existsSync, mkdtempSync, readdirSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { findOnPath } from './browser.js';
import { AS_GROUP } from './children.js';

const FIREFOX_PREFERENCES = {
  'network.dns.disabled': true,
  'network.proxy.type': 0,
  'network.trr.mode': 5,
  'network.captive-portal-service.enabled': false,
  'network.connectivity-service.enabled': false,
  'app.update.enabled': false,
  'app.normandy.enabled': false,
  'extensions.update.enabled': false,
  'dom.push.connection.enabled': false,
  'toolkit.telemetry.enabled': false,
  'datareporting.healthreport.uploadEnabled': false,
  'datareporting.policy.dataSubmissionEnabled': false,
  'browser.safebrowsing.malware.enabled': false,
  'browser.safebrowsing.phishing.enabled': false,
  'browser.safebrowsing.downloads.enabled': false,
  'browser.shell.checkDefaultBrowser': false,
  'browser.startup.homepage_override.mstone': 'ignore',
  'browser.aboutwelcome.enabled': false,
  'browser.preonboarding.enabled': false,
  'dom.allow_scripts_to_close_windows': true,
  'security.data_uri.block_toplevel_data_uri_navigations': false,
};

function findMiniBrowser() {
  const libraries = existsSync('/usr/lib') ? readdirSync('/usr/lib').map(name => join('/usr/lib', name)) : [];
  return ['/usr/libexec', ...libraries]
    .flatMap(folder => ['webkit2gtk-4.1', 'webkit2gtk-4.0'].map(name => join(folder, name, 'MiniBrowser')))
    .find(existsSync);
}

export const ENGINES = {
  firefox: {
    title: 'Firefox',
    install: 'Install Firefox (on Debian: apt-get install firefox-esr), or set FIREFOX_BIN.',
    find: () => process.env.FIREFOX_BIN || findOnPath('firefox-esr') || findOnPath('firefox'),
    async start(path, urls, { home, run }) {
      const lines = Object.entries(FIREFOX_PREFERENCES).map(pair => `user_pref(${JSON.stringify(pair).slice(1, -1)});`);
      writeFileSync(join(home, 'user.js'), lines.join('\n'));
      return run(path, ['--headless', '--no-remote', '--profile', home, ...urls], { MOZ_CRASHREPORTER_DISABLE: '1' });
    },
  },
  webkit: {
    title: 'WebKit',
    install:
      "Install WebKitGTK's MiniBrowser and Xvfb (on Debian: apt-get install webkit2gtk-driver xvfb). " +
      'WEBKIT_BIN picks another MiniBrowser.',
    find: () => findOnPath('Xvfb') && (process.env.WEBKIT_BIN || findMiniBrowser()),
    async start(path, urls, { run }) {
      // It has no headless mode. Xvfb prints the number of its display once it is ready.
      const screen = run('Xvfb', ['-displayfd', '1', '-nolisten', 'tcp']);
      const [display] = await Promise.race([once(screen.stdout, 'data'), once(screen, 'exit').then(() => [])]);
      if (!display) throw new Error('Xvfb did not start.');
      const DISPLAY = `:${String(display).trim()}`;
      return run(path, urls, { DISPLAY, WEBKIT_DISABLE_COMPOSITING_MODE: '1', NO_AT_BRIDGE: '1' });
    },
  },
};

/** The path of the engine's browser. Throws, with what to install, if there is none. */
export function findEngine(name) {
  if (!Object.hasOwn(ENGINES, name))
    throw new Error(`An engine must be ${Object.keys(ENGINES).join(' or ')}, got ${name}`);
  const { title, install, find } = ENGINES[name];
  const path = find();
  if (!path || !existsSync(path)) throw new Error(`${title} was not found. ${install}`);
  return path;
}

/** Opens a tab for each URL. `ended` resolves when the browser has gone, whatever the cause. */
export async function startEngine(name, urls) {
  const path = findEngine(name);
  const home = mkdtempSync(join(tmpdir(), `sluice-${name}-`));
  const children = [];
  const run = (command, args, ownEnv) => {
    // Nothing else is passed on, so the browser knows of no proxy and no desktop.
    const env = { PATH: process.env.PATH, HOME: home, XDG_RUNTIME_DIR: home, TMPDIR: home, ...ownEnv };
    const child = spawn(command, args, { ...AS_GROUP, env, stdio: ['ignore', 'pipe', 'ignore'] });
    child.stdout.resume();
    children.unshift({ child, ended: new Promise(done => child.on('exit', done).on('error', done)) });
    return child;
  };
  const stop = async () => {
    for (const { child, ended } of children) {
      // Xvfb removes its socket if it is asked to go. A browser that is asked may wait for a page.
      child.kill(child.spawnfile === path ? 'SIGKILL' : 'SIGTERM');
      await ended;
    }
    rmSync(home, { recursive: true, force: true, maxRetries: 5 });
  };
  try {
    await ENGINES[name].start(path, urls, { home, run });
  } catch (error) {
    await stop();
    throw error;
  }
  return { ended: children[0].ended, stop };
}
