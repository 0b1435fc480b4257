import { fork } from 'node:child_process';
import { once } from 'node:events';
import { AS_GROUP } from './children.js';
import { suiteDeadline } from './deadlines.js';

export const SUITES = {
  node: 'Node',
  library: 'Chromium',
  zoneless: 'Angular in Chromium, zoneless',
  zone: 'Angular in Chromium, with zone.js',
};

const PROGRESS_EVERY = 15_000;
const LAST_OUTPUT_WITHIN = 5000;

/**
 * Runs a suite in a process of its own, and returns the names of its specs by result. It prints its progress, and its
 * output when it has ended. A suite that crashes or passes its deadline adds a failure that says where it was.
 */
export async function runSuite(suite, { cwd, env: ownEnv, title = SUITES[suite] } = {}) {
  if (!(suite in SUITES)) throw new Error(`A suite must be one of ${Object.keys(SUITES).join(', ')}, got ${suite}`);
  const env = { ...process.env, ...ownEnv, SUITE: suite };
  const deadline = suiteDeadline(suite, env);
  const execArgv = suite === 'node' ? ['--import', 'tsx'] : [];
  const child = fork(new URL('./run-suite.js', import.meta.url), { ...AS_GROUP, cwd, env, execArgv, silent: true });

  const results = { passed: [], failed: [], skipped: [], reasons: [] };
  const output = [];
  let place = 'before its first spec';
  let isComplete = false;
  for (const stream of [child.stdout, child.stderr]) stream.on('data', chunk => output.push(chunk));
  child.on('message', ([kind, text]) => {
    if (kind === 'place') place = text;
    else if (kind === 'complete') isComplete = true;
    else results[kind].push(text);
  });

  let seconds = 0;
  const progress = setInterval(() => {
    seconds += PROGRESS_EVERY / 1000;
    const { passed, failed } = results;
    console.log(`${title}, ${seconds} s: ${passed.length} passed, ${failed.length} failed, now ${place}`);
  }, PROGRESS_EVERY);
  const killer = setTimeout(() => child.kill('SIGKILL'), deadline);
  const [code, signal] = await once(child, 'exit').finally(() => (clearInterval(progress), clearTimeout(killer)));
  await lastOutput(child);

  console.log(`\n== ${title}\n${Buffer.concat(output)}`);
  if (!isComplete) {
    const cause = child.killed ? `passed its deadline of ${deadline / 1000} s` : `crashed with ${signal ?? code}`;
    const failure = `(the suite "${title}" ${cause}, ${place})`;
    console.log(failure);
    results.failed.push(failure);
  }
  return results;
}

/** The wait is bounded, since a process that has left the suite's group could hold its pipes for ever. */
async function lastOutput(child) {
  const signal = AbortSignal.timeout(LAST_OUTPUT_WITHIN);
  const streams = [child.stdout, child.stderr];
  await Promise.allSettled([
    ...streams.map(stream => stream.closed || once(stream, 'close', { signal })),
    child.connected && once(child, 'disconnect', { signal }),
  ]);
  for (const stream of streams) stream.destroy();
}
