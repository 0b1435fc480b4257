// Runs the library's specs and the many-tab specs in Firefox and WebKit. Arguments narrow the run:
//   an engine       firefox or webkit
//   anything else   a spec file, such as test/http/faithful.browser.spec.ts
import { existsSync } from 'node:fs';
import { relative } from 'node:path';
import { ENGINES, findEngine } from './engines.js';
import { runSuite } from './suites.js';

/** It runs in Node, and works the browser's tabs from there. */
const MANY_TABS = 'test/tabs/tabs.node.spec.ts';

/** WebKit takes several times as long as Chromium over the bulk specs. */
const SUITE_DEADLINE = process.env.SUITE_DEADLINE || 1800;

function readArguments(args) {
  const engines = args.filter(arg => Object.hasOwn(ENGINES, arg));
  const files = args.filter(arg => !engines.includes(arg)).map(file => relative('.', file));
  for (const file of files) {
    const isForBrowsers = /^test\/(?!angular\/).*(?<!\.node)\.spec\.ts$/.test(file) || file === MANY_TABS;
    if (isForBrowsers && existsSync(file)) continue;
    throw new Error(`An argument must be firefox, webkit or a spec file that runs in them, got ${file}`);
  }
  return { engines: engines.length > 0 ? engines : Object.keys(ENGINES), files };
}

function suitesFor(files) {
  const inPage = files.filter(file => file !== MANY_TABS);
  const suites = [];
  if (files.length === 0) suites.push(['library', {}]);
  if (inPage.length > 0) suites.push(['library', { BROWSER_SPECS: inPage.join() }]);
  if (files.length === 0 || files.includes(MANY_TABS)) suites.push(['node', { SPECS: MANY_TABS }]);
  return suites;
}

let asked;
try {
  asked = readArguments(process.argv.slice(2));
  asked.engines.forEach(findEngine);
} catch (error) {
  console.error(error.message);
  process.exit(1);
}

const [notes, totals] = [[], { passed: 0, failed: 0 }];
for (const ENGINE of asked.engines) {
  for (const [suite, env] of suitesFor(asked.files)) {
    const title = ENGINES[ENGINE].title + (suite === 'node' ? ', many tabs' : '');
    const { passed, failed, skipped, reasons } = await runSuite(suite, {
      title,
      env: { ...env, ENGINE, SUITE_DEADLINE },
    });
    notes.push(
      `${title}: ${passed.length} pass, ${failed.length} fail, ${skipped.length} skipped`,
      ...[...new Set(reasons)].map(reason => `  Skipped: ${reason}`),
      ...failed.map(name => `  Failed: ${name}`),
    );
    totals.passed += passed.length;
    totals.failed += failed.length;
  }
}
console.log(`${notes.join('\n')}\n\n${totals.passed} passed, ${totals.failed} failed`);
process.exitCode = totals.failed > 0 ? 1 : 0;
