// Importing this ties each child process to this one, whoever starts it: our code, Playwright or Karma.
// Node does not announce the children of `execFileSync` and `spawnSync`, so keep those for commands that end by themselves.
import { spawn } from 'node:child_process';
import { subscribe } from 'node:diagnostics_channel';
import { once } from 'node:events';

// Windows has no process groups, and there Node itself ends children with their parent.
const hasGroups = process.platform !== 'win32';

/** Options for a child that starts others. It leads a process group, and all of the group end when it does. */
export const AS_GROUP = { detached: hasGroups };

// A killed parent runs no handler, and nor does a busy or stopped child. So a shell waits on a pipe from the parent, which
// closes however the parent ends. A line on it means that the child has ended first, and only its group is left.
const GUARD = 'read line || kill -s KILL "$0"; kill -s KILL -- "-$0"';

function tie(child) {
  if (child.spawnargs.includes(GUARD)) return;
  const guard = spawn('/bin/sh', ['-c', GUARD, child.pid], { detached: true, stdio: ['pipe', 'ignore', 'ignore'] });
  guard.unref();
  // A guard that someone has killed needs no telling.
  guard.stdin.on('error', () => undefined).unref();
  child.once('exit', () => guard.stdin.end('\n'));
}

if (hasGroups) subscribe('child_process', ({ process: child }) => child.once('spawn', () => tie(child)));

/** Runs a command in view, and throws if it fails or is not done within `timeout`. */
export async function run(command, args, { timeout = 600_000, ...options } = {}) {
  const child = spawn(command, args, { ...AS_GROUP, stdio: 'inherit', ...options });
  const deadline = setTimeout(() => child.kill('SIGKILL'), timeout);
  const [code, signal] = await once(child, 'exit').finally(() => clearTimeout(deadline));
  if (code === 0) return;
  const cause = child.killed ? `was not done within ${timeout / 1000} s` : `ended with ${signal ?? code}`;
  throw new Error(`${[command, ...args].join(' ')} ${cause}`);
}
