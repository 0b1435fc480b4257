import { execFile, fork } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import '../../scripts/children.js';

const TSX = ['--import', 'tsx'];

/** Runs a script to its end, which it must reach by itself, and parses what it prints. */
export async function runScript(url, args = [], nodeFlags = []) {
  const command = [...nodeFlags, ...TSX, fileURLToPath(url), ...args.map(String)];
  return JSON.parse(
    (await promisify(execFile)(process.execPath, command, { timeout: 170_000, killSignal: 'SIGKILL' })).stdout,
  );
}

/** Starts a script, and resolves with its process and its first message. */
export async function forkScript(url, args = [], env = {}) {
  const child = fork(url, args.map(String), { execArgv: TSX, env: { ...process.env, ...env } });
  const greeting = await new Promise((resolve, reject) => {
    child.once('message', resolve).once('error', reject);
    child.once('close', (code, signal) => reject(new Error(`${url} ended with ${signal ?? code} before it was ready`)));
  });
  const kill = () => child.exitCode === null && !child.signalCode && (child.kill('SIGKILL'), once(child, 'exit'));
  return { child, greeting, kill };
}
