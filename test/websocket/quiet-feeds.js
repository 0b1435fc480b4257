// One message and then silence, in real time and with every default. It takes Bun's path, and over a minute.
import assert from 'node:assert/strict';
import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { until } from '../helpers/record.js';
import { startHttp, startWs } from '../helpers/servers.js';

/** Longer than the 60 s after which nginx closes an idle connection. */
const DURATION = 70_000;
const NODE = [process.execPath, '--import', 'tsx'];
const BUN = [process.argv[2]];

async function startNginx(upstream) {
  const free = await startHttp();
  await free.stop();
  const folder = mkdtempSync(join(tmpdir(), 'sluice-nginx-'));
  const tempPaths = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(name => `${name}_temp_path ${name};`);
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; master_process off; pid nginx.pid; error_log stderr; events {}
    http {
      access_log off; ${tempPaths.join(' ')}
      server {
        listen 127.0.0.1:${free.port};
        location = /ready { return 204; }
        location / {
          proxy_pass http://127.0.0.1:${upstream.port};
          proxy_http_version 1.1;
          proxy_set_header Upgrade $http_upgrade;
          proxy_set_header Connection upgrade;
        }
      }
    }`,
  );
  const nginx = spawn('nginx', ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'], { stdio: 'inherit' });
  process.on('exit', () => (nginx.kill(), rmSync(folder, { recursive: true, force: true })));
  await once(nginx, 'spawn');
  nginx.unref();
  await until(() => fetch(`${free.url}/ready`).catch(() => false));
  return { url: `ws://127.0.0.1:${free.port}` };
}

async function check(name, [command, ...args], kind, proxy = server => server) {
  const pings = [];
  const server = await startWs(socket =>
    setTimeout(() => {
      const sentAt = performance.now();
      socket.on('ping', () => pings.push(Math.round(performance.now() - sentAt))).send('1');
    }, 2000),
  );
  const { url } = await proxy(server);
  const { stdout } = await promisify(execFile)(command, [
    ...args,
    'test/websocket/quiet-client.js',
    url,
    kind,
    DURATION,
  ]);
  await server.stop();
  assert.equal(stdout.trim(), 'idle,connecting,open', `${name} lost its connection: ${stdout}`);
  assert.ok(pings[0] > 29_000 && pings[0] < 45_000, `${name} was first probed after ${pings[0]} ms`);
  console.log(`${name}: one socket, pinged ${pings.join(' and ')} ms after the message`);
}

await Promise.all([
  check('ws behind nginx', NODE, 'ws', startNginx),
  check("Bun's own socket", BUN, 'global'),
  check('ws on Bun', BUN, 'ws'),
]);
