// Holds today's build to the released commits, which it takes from git history. Arguments narrow the run:
//   a commit        one of test/compat/releases.js, or newest
//   a suite         node, library, zoneless or zone (the release's own specs), side-by-side, tabs, differential or http-jobs
//   changed         leaves out the release's spec files that `npm test` still runs as they were
//   anything else   a pattern for the release's spec files, such as limiter/ or batch-loader
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { checkHistory } from '../test/compat/history.js';
import { changedSpecsOf, publicSpecsOf, setUpSpecs } from '../test/compat/released-specs.js';
import { RELEASES } from '../test/compat/releases.js';
import { runSuite } from './suites.js';

/** Many specs wait in real time, so this many runs at once keep two cores busy. */
const LANES = 3;

/** A release's specs, in parts that can run side by side, slowest first. Specs that Node can run are run there alone. */
const PARTS = [
  ['node', /^(conformance|properties)\//],
  ['node', /^redis\//],
  ['node', /^(websocket|http|tabs)\/(?!.*\.browser\.)/],
  ['node', /^(?!conformance|properties|redis|websocket|http|tabs|angular|.*\.browser\.)|^angular\/.*\.node\./],
  ['library', /\.browser\./],
  ['zone', /^angular\/(?!.*\.node\.)/],
  ['zoneless', /^angular\/(?!.*\.(node|zone)\.)/],
];

/** Today's specs that load a release beside today's source. Each runs once, with the commits in `RELEASE`. */
const COMPARISONS = {
  differential: 'test/compat/differential.compat.ts',
  'side-by-side': 'test/compat/redis.compat.ts',
  tabs: 'test/compat/tabs.compat.ts',
  'http-jobs': 'test/compat/http.compat.ts',
};

function readArguments(given) {
  const args = given.map(arg => (arg === 'newest' ? Object.keys(RELEASES).at(-1) : arg));
  const known = {
    commits: Object.keys(RELEASES),
    suites: [...PARTS.map(([suite]) => suite), ...Object.keys(COMPARISONS)],
  };
  const chosen = names => (args.some(arg => names.includes(arg)) ? names.filter(name => args.includes(name)) : names);
  const patterns = args.filter(arg => ![...known.commits, ...known.suites, 'changed'].includes(arg));
  return {
    commits: chosen(known.commits),
    suites: chosen(known.suites),
    patterns,
    onlyChanged: args.includes('changed'),
  };
}

function releasedRuns({ commits, suites, patterns, onlyChanged }) {
  const specsOf = Object.fromEntries(
    commits.map(commit => [commit, (onlyChanged ? changedSpecsOf : publicSpecsOf)(commit)]),
  );
  const wanted = new RegExp(patterns.join('|'));
  return PARTS.filter(([suite]) => suites.includes(suite))
    .flatMap(([suite, part]) =>
      commits.map(commit => {
        const specs = specsOf[commit].filter(path => part.test(path) && wanted.test(`test/${path}`));
        return { suite, commit, specs };
      }),
    )
    .filter(({ specs }) => specs.length > 0);
}

async function runReleased({ suite, commit, specs }) {
  const { entries, corrected } = RELEASES[commit];
  const cwd = mkdtempSync(join(tmpdir(), `sluice-${commit}-`));
  try {
    setUpSpecs(commit, specs, cwd);
    const results = await runSuite(suite, { cwd, env: { ENTRY_COUNT: entries.length }, title: `${commit}, ${suite}` });
    return judge(results, `${commit}, ${suite}`, corrected);
  } finally {
    rmSync(cwd, { recursive: true, force: true });
  }
}

async function runComparison(name, commits) {
  return judge(
    await runSuite('node', { env: { SPECS: COMPARISONS[name], RELEASE: commits.join() }, title: name }),
    name,
    {},
  );
}

/** A spec that was corrected on purpose must fail, so that the list stays true. */
function judge({ passed, failed, skipped }, label, corrected) {
  const isCorrected = name => Object.hasOwn(corrected, name);
  return {
    passed: passed.filter(name => !isCorrected(name)),
    corrected: failed.filter(isCorrected).map(name => `Corrected (${label}): ${name}\n  ${corrected[name]}`),
    failed: [
      ...failed.filter(name => !isCorrected(name)).map(name => `Broken (${label}): ${name}`),
      ...skipped.map(name => `Skipped (${label}): ${name}`),
      ...passed.filter(isCorrected).map(name => `Listed as corrected, but passes (${label}): ${name}`),
    ],
  };
}

const asked = readArguments(process.argv.slice(2));
asked.commits.forEach(checkHistory);
const released = releasedRuns(asked);
const hasTabs = asked.commits.some(commit => RELEASES[commit].entries.includes('tabs'));
const canCompare = suite => suite in COMPARISONS && (suite !== 'tabs' || hasTabs);
const compared = asked.patterns.length > 0 ? [] : asked.suites.filter(canCompare);
const queue = [
  ...released.map(run => () => runReleased(run)),
  ...compared.map(name => () => runComparison(name, asked.commits)),
];
if (queue.length === 0) throw new Error(`No released spec file matches: ${process.argv.slice(2).join(' ')}`);
if (released.length > 0) execFileSync(process.execPath, ['scripts/build.js'], { stdio: 'inherit' });

const results = [];
await Promise.all(
  Array.from({ length: LANES }, async () => {
    while (queue.length > 0) results.push(await queue.shift()());
  }),
);

const [passed, corrected, failed] = ['passed', 'corrected', 'failed'].map(list => results.flatMap(each => each[list]));
for (const line of [...corrected, ...failed]) console.log(`\n${line}`);
console.log(`\n${corrected.length} corrected on purpose\n${passed.length} passed, ${failed.length} failed`);
process.exitCode = failed.length > 0 ? 1 : 0;
