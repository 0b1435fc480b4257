// nginx's `limit_req`, a bucket that refills steadily and sends no rate header.
import { spawn } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { findOnPath } from '../../scripts/browser.js';
import { freePort } from '../../test/redis/redis-server.js';

const configOf = ({ limit, window }, status, port) => `
  daemon off;
  master_process off;
  pid nginx.pid;
  error_log stderr emerg;
  events { worker_connections 1000; }
  http {
    access_log off;
    ${['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map(kind => `${kind}_temp_path temp;`).join(' ')}
    limit_req_zone $binary_remote_addr zone=api:1m rate=${(limit * 60_000) / window}r/m;
    server {
      listen 127.0.0.1:${port};
      location /items { limit_req zone=api burst=${limit - 1} nodelay; limit_req_status ${status}; empty_gif; }
      location /ready { return 204; }
    }
  }`;

/** Returns no URL where nginx is not installed. */
export async function withNginx(quota, status) {
  const command = findOnPath('nginx') ?? ['/usr/sbin/nginx'].find(existsSync);
  if (!command) return [];
  const [folder, port] = [mkdtempSync(join(tmpdir(), 'sluice-nginx-')), await freePort()];
  writeFileSync(join(folder, 'nginx.conf'), configOf(quota, status, port));
  const nginx = spawn(command, ['-p', folder, '-c', 'nginx.conf'], { stdio: 'inherit' });

  const origin = `http://127.0.0.1:${port}`;
  while (!(await fetch(`${origin}/ready`).catch(() => false))) {
    if (nginx.exitCode !== null) throw new Error(`nginx exited with ${nginx.exitCode}`);
    await sleep(20);
  }
  // It has read its configuration, and writes nothing more.
  rmSync(folder, { recursive: true });
  return [`${origin}/items`];
}
