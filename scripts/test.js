// Builds, runs every suite, and prints the totals. With NO_SKIPS set, a skipped spec fails the run.
import { launchBrowser } from './browser.js';
import { run } from './children.js';
import { runSuite } from './suites.js';

/** Three lanes of about equal length keep two cores busy, since many specs wait in real time. */
const APPS = 'angular|docs|package|projects|tabs|websocket';
const inNode = ONLY => ['node', { env: { ONLY } }];
const whole = [
  [inNode(`^(${APPS})/`)],
  [inNode('^redis/'), ['library'], ['zoneless'], ['zone']],
  [inNode(`^(?!(${APPS}|redis)/)`)],
];
const asked = process.argv.slice(2).map(suite => [suite]);
const lanes = asked.length > 0 ? [asked] : whole;

if (lanes.flat().some(([suite]) => suite !== 'node')) {
  // Otherwise each suite that needs Chromium would wait for it in turn.
  console.log('Checking that Chromium starts.');
  await (await launchBrowser()).close();
}
console.log('Building.');
await run(process.execPath, ['scripts/build.js']);
console.log('Running the specs, which takes a few minutes.');
const results = [];
await Promise.all(
  lanes.map(async lane => {
    for (const [suite, options] of lane) results.push(await runSuite(suite, options));
  }),
);

const [passed, failed, skipped, reasons] = ['passed', 'failed', 'skipped', 'reasons'].map(list =>
  results.flatMap(each => each[list]),
);
for (const reason of new Set(reasons)) {
  console.log(`\nSkipped ${reasons.filter(other => other === reason).length} specs: ${reason}`);
}
for (const name of failed) console.log(`\nFailed: ${name}`);
const skips = skipped.length > 0 ? `, ${skipped.length} skipped` : '';
console.log(`\n${passed.length} passed, ${failed.length} failed${skips}`);
process.exitCode = failed.length > 0 || (skips && process.env.NO_SKIPS) ? 1 : 0;
