// Finds and starts a Chromium for the tests: CHROME_BIN, then an installed one, then the one that npm brought.
import { execFileSync, spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { brotliDecompressSync } from 'node:zlib';
import './children.js';
import { browserDeadline } from './deadlines.js';

const COMMANDS = ['google-chrome', 'google-chrome-stable', 'chromium', 'chromium-browser'];
const APPLICATIONS = [
  '/Applications/Google Chrome.app/Contents/MacOS/Google Chrome',
  '/Applications/Chromium.app/Contents/MacOS/Chromium',
  'C:\\Program Files\\Google\\Chrome\\Application\\chrome.exe',
  'C:\\Program Files (x86)\\Microsoft\\Edge\\Application\\msedge.exe',
];

export const browserFlags = [
  '--disable-gpu',
  '--disable-quic',
  '--disable-dev-shm-usage',
  '--disable-background-networking',
  '--disable-component-update',
  '--disable-sync',
  '--no-first-run',
  ...(process.getuid?.() === 0 ? ['--no-sandbox'] : []),
];

export function findOnPath(command) {
  return (process.env.PATH ?? '')
    .split(delimiter)
    .map(folder => join(folder, command))
    .find(existsSync);
}

export async function findBrowser() {
  const installed = process.env.CHROME_BIN || COMMANDS.map(findOnPath).find(Boolean) || APPLICATIONS.find(existsSync);
  if (installed) return installed;
  if (process.platform !== 'linux') throw new Error('No Chrome or Chromium found. Install one, or set CHROME_BIN.');
  return unpackBrowser();
}

export const didNotStart = (path, cause) =>
  `Chromium did not start (${path}): ${cause}. CHROME_BIN picks another, and BROWSER_DEADLINE gives it more seconds.`;

/** Starts Chromium under Playwright, with `args` on top of our own flags. */
export async function launchBrowser({ args = [], ...options } = {}) {
  const { chromium } = await import('playwright-core');
  const [executablePath, timeout] = [await findBrowser(), browserDeadline()];
  try {
    return await chromium.launch({ executablePath, timeout, args: [...browserFlags, ...args], ...options });
  } catch (cause) {
    throw new Error(didNotStart(executablePath, cause.message.split('\n')[0].replace(/\.$/, '')), { cause });
  }
}

async function unpackBrowser() {
  const { default: packaged } = await import('@sparticuz/chromium');
  const path = await packaged.executablePath();
  if (spawnSync(path, ['--version'], { timeout: browserDeadline(), killSignal: 'SIGKILL' }).status === 0) return path;

  // A bare machine lacks libnss3 and fonts. The package has copies of both.
  const archive = new URL('../../bin/al2023.tar.br', import.meta.resolve('@sparticuz/chromium'));
  const libraries = mkdtempSync(join(tmpdir(), 'chromium-libraries-'));
  execFileSync('tar', ['-x', '-C', libraries], { input: brotliDecompressSync(readFileSync(archive)) });
  process.env.LD_LIBRARY_PATH = [join(libraries, 'lib'), process.env.LD_LIBRARY_PATH].filter(Boolean).join(delimiter);
  process.env.FONTCONFIG_PATH ??= join(tmpdir(), 'fonts');
  return path;
}
