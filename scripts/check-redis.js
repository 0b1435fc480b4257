// Tries RedisStore with every supported client, on Cluster and Sentinel, and on a faulty network.
// An argument picks one part: `clients`, `failover` or `model`.
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { hasRedis, HOW_TO_INSTALL } from '../test/redis/redis-server.js';
import { run } from './children.js';
import { runSuite } from './suites.js';

/** Version 6 of ioredis and of node-redis are the project's own. */
const OTHER_CLIENTS = ['ioredis5@npm:ioredis@5', 'iovalkey', 'redis4@npm:redis@4', 'redis5@npm:redis@5'];

if (!hasRedis) throw new Error(HOW_TO_INSTALL);
const cwd = mkdtempSync(join(tmpdir(), 'sluice-redis-clients-'));
try {
  writeFileSync(join(cwd, 'package.json'), '{ "private": true }');
  await run('npm', ['install', '--prefer-offline', '--loglevel=error', ...OTHER_CLIENTS], { cwd });
  const env = {
    SUITE_DEADLINE: process.env.SUITE_DEADLINE ?? 1800,
    CLIENTS: cwd,
    SPECS: `test/redis/matrix/${process.argv[2] ?? '*'}.matrix.ts`,
  };
  const { passed, failed, skipped } = await runSuite('node', { env });
  console.log(`\n${passed.length} passed, ${failed.length} failed, ${skipped.length} skipped`);
  process.exitCode = passed.length > 0 && failed.length + skipped.length === 0 ? 0 : 1;
} finally {
  rmSync(cwd, { recursive: true, force: true });
}
