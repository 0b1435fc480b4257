// Serves the built demo with the tour's server. The first argument is the port; by default any free one is taken.
import { readdirSync, readFileSync } from 'node:fs';
import { extname } from 'node:path';
import { wholeNumber } from '../tour/server/bad-request.js';
import { startServer } from '../tour/server/server.js';

const TYPES: Record<string, string | undefined> = {
  '.html': 'text/html; charset=utf-8',
  '.css': 'text/css',
  '.js': 'text/javascript',
  '.svg': 'image/svg+xml',
};

const files = new Map<string, { type: string; body: Buffer }>();
for (const folder of ['./public/', '../../build/demo/'].map(path => new URL(path, import.meta.url))) {
  for (const name of readdirSync(folder)) {
    const file = { type: TYPES[extname(name)] ?? 'text/plain', body: readFileSync(new URL(name, folder)) };
    files.set(name === 'index.html' ? '/' : `/${name}`, file);
  }
}

const address = await startServer(wholeNumber('The port', process.argv.at(2) ?? 0, 65_535), files);
console.log(`The demo is at ${address}/ (Ctrl+C stops it)`);
process.send?.(address);
