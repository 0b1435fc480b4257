// Finds a Chromium for the tests: CHROME_BIN, then an installed one, then the one that npm brought.
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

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
  const { default: packaged } = await import('@sparticuz/chromium');
  return packaged.executablePath();
}
