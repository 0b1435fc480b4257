// Serves the built demo, and the docs site that it links to, with the tour's server. The first argument is the port.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { extname, join, sep } from 'node:path';
import { fileURLToPath } from 'node:url';
import { wholeNumber } from '../tour/server/bad-request.js';
import { startServer } from '../tour/server/server.js';

/** The same at each start, so that an open page finds the server again. If it is taken, any free one will do. */
const USUAL_PORT = 4280;

const TYPES: Record<string, string | undefined> = {
  '.html': 'text/html; charset=utf-8',
  '.css': 'text/css',
  '.js': 'text/javascript',
  '.png': 'image/png',
  '.svg': 'image/svg+xml',
};

const files = new Map<string, { type: string; body: Buffer }>();

function mount(base: string, relativeFolder: string): void {
  const folder = fileURLToPath(new URL(relativeFolder, import.meta.url));
  for (const name of readdirSync(folder, { recursive: true, encoding: 'utf8' })) {
    if (statSync(join(folder, name)).isDirectory()) continue;
    const file = { type: TYPES[extname(name)] ?? 'text/plain; charset=utf-8', body: readFileSync(join(folder, name)) };
    files.set(base + encodeURI(name.replaceAll(sep, '/')), file);
    if (name === 'index.html') files.set(base, file);
  }
}

mount('/', './public');
mount('/', '../../build/demo');
mount('/docs/', '../../build/docs');

const port = process.argv.at(2);
const address = await (port === undefined
  ? startServer(USUAL_PORT, files).catch(() => startServer(0, files))
  : startServer(wholeNumber('The port', port, 65_535), files));
if (process.send) process.send(address);
else console.log(`The demo is at ${address}/ and the manual at ${address}/docs/ (Ctrl+C stops them)`);
