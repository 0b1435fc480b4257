import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import '../../scripts/children.js';

export const hasRedis = !spawnSync('redis-server', ['--version']).error;

export const HOW_TO_INSTALL =
  'redis-server is not installed. Install it with `apt-get install redis-server` or `brew install redis`.';

export async function freePort() {
  const server = createServer().listen(0, '127.0.0.1');
  await once(server, 'listening');
  const { port } = server.address();
  await new Promise(resolve => server.close(resolve));
  return port;
}

/** A Redis of our own on loopback, which keeps nothing on disk, so that `stop` and `start` empty it. */
export async function startRedis(flags = [], config = '') {
  const port = await freePort();
  let child, folder;

  async function start() {
    folder = mkdtempSync(join(tmpdir(), 'sluice-redis-'));
    const file = join(folder, 'redis.conf');
    writeFileSync(file, config || 'save ""');
    child = spawn('redis-server', [file, '--bind', '127.0.0.1', '--port', port, '--dir', folder, ...flags]);
    let output = '';
    await new Promise((resolve, reject) => {
      child.stdout.on('data', data => /Ready to accept|Sentinel ID is/.test((output += data)) && resolve());
      child.once('exit', () => reject(new Error(`redis-server did not start:\n${output}`)));
    });
  }

  async function stop() {
    if (child.exitCode === null && !child.signalCode) await (child.kill('SIGKILL'), once(child, 'exit'));
    rmSync(folder, { recursive: true, force: true });
  }

  await start();
  return { port, start, stop, signal: name => child.kill(name) };
}
