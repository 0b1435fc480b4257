// Builds, runs every suite, and prints the totals. With NO_SKIPS set, a skipped spec fails the run.
import { execFileSync, fork } from 'node:child_process';
import { once } from 'node:events';

const SUITES = {
  node: 'Node',
  library: 'Chromium',
  zoneless: 'Angular in Chromium, zoneless',
  zone: 'Angular in Chromium, with zone.js',
};

async function run(suite) {
  console.log(`\n== ${SUITES[suite]}`);
  const execArgv = suite === 'node' ? ['--import', 'tsx'] : [];
  const child = fork(new URL('./run-suite.js', import.meta.url), { execArgv, env: { ...process.env, SUITE: suite } });
  let counts = { passed: 0, failed: 0, skipped: 0, reasons: [], isSound: false };
  child.on('message', message => (counts = message));
  await once(child, 'close');
  // A suite that crashes, or fails outside any spec, counts as one failure.
  return { ...counts, failed: counts.isSound ? counts.failed : Math.max(1, counts.failed) };
}

const wanted = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(SUITES);
const unknown = wanted.find(suite => !(suite in SUITES));
if (unknown) throw new Error(`A suite must be one of ${Object.keys(SUITES).join(', ')}, got ${unknown}`);

execFileSync(process.execPath, ['scripts/build.js'], { stdio: 'inherit' });
const results = [];
for (const suite of wanted) results.push(await run(suite));

const [passed, failed, skipped] = ['passed', 'failed', 'skipped'].map(name =>
  results.reduce((total, counts) => total + counts[name], 0),
);
const reasons = results.flatMap(counts => counts.reasons);
for (const reason of new Set(reasons)) {
  console.log(`\nSkipped ${reasons.filter(other => other === reason).length} specs: ${reason}`);
}
console.log(`\n${passed} passed, ${failed} failed${skipped > 0 ? `, ${skipped} skipped` : ''}`);
process.exitCode = failed > 0 || (skipped > 0 && process.env.NO_SKIPS) ? 1 : 0;
