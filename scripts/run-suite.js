// Runs one suite in this process, and tells suites.js where it is and each result as it comes.
// In Node, SPECS is a glob to run in place of the usual files, and ONLY a pattern that narrows those.
import Jasmine from 'jasmine';
import karma from 'karma';
import { relative, resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import { didNotStart } from './browser.js';
import './children.js';
import { browserDeadline } from './deadlines.js';
import { ENGINES } from './engines.js';
import './place-reporter.js';

const OUTSIDE = '(a failure outside any spec)';

/** Jasmine waits for this, so the word is out even if the next spec never lets go of the thread. */
const tell = (...message) => new Promise(sent => process.send(message, sent));

async function inNode() {
  const jasmine = new Jasmine();
  jasmine.exitOnCompletion = false;
  await jasmine.loadConfigFile('test/jasmine.json');
  jasmine.specFiles = jasmine.specFiles.filter(file => new RegExp(process.env.ONLY ?? '').test(relative('test', file)));
  jasmine.configureDefaultReporter({ showColors: process.stdout.isTTY, alwaysListPendingSpecs: false });
  jasmine.addReporter(globalThis.placeReporter(place => tell('place', place)));
  jasmine.addReporter({
    specDone({ status, fullName, pendingReason }) {
      tell(status === 'passed' || status === 'failed' ? status : 'skipped', fullName);
      if (pendingReason) tell('reasons', pendingReason);
    },
    suiteDone: ({ fullName, failedExpectations }) => failedExpectations.length > 0 && tell('failed', fullName),
  });
  const { overallStatus, failedExpectations } = await jasmine.execute(process.env.SPECS && [process.env.SPECS]);
  if (overallStatus === 'incomplete' || failedExpectations.length > 0) tell('failed', OUTSIDE);
}

async function inBrowser() {
  const config = await karma.config.parseConfig(
    resolve('karma.conf.js'),
    { captureTimeout: browserDeadline(), retryLimit: 0 },
    { promiseConfig: true, throwErrors: true },
  );
  const pattern = fileURLToPath(new URL('./place-reporter.js', import.meta.url));
  config.files.push({ pattern, included: true, served: true, watched: false });

  let [hasCrashed, hasFailed, hasStarted, place] = [false, false, false, 'before its first spec'];
  const failure = await new Promise(done => {
    const server = new karma.Server(config, code =>
      done(hasCrashed || (code !== 0 && !hasFailed) ? `(a failure in the browser, ${place})` : undefined),
    );
    server.on('browser_register', () => (hasStarted = true));
    // Karma's own way out can wait for ever on a browser that it never reached.
    server.on('browser_process_failure', ({ error }) => {
      const title = ENGINES[process.env.ENGINE]?.title;
      if (hasStarted) done(`(${title ?? 'Chromium'} crashed, ${place})`);
      else done(`(${title ? `${title} did not start: ${error}` : didNotStart(process.env.CHROME_BIN, error)})`);
    });
    server.on('browser_info', (_browser, info) => {
      if (info.place) tell('place', (place = info.place));
      if (info.reason) tell('reasons', info.reason);
    });
    server.on('spec_complete', (_browser, { suite, description, skipped, success }) => {
      hasFailed ||= !skipped && !success;
      tell(skipped ? 'skipped' : success ? 'passed' : 'failed', [...suite, description].join(' '));
    });
    server.on('run_complete', (_browsers, { error, disconnected }) => (hasCrashed = error || disconnected));
    server.start();
  });
  if (failure) tell('failed', failure);
}

await (process.env.SUITE === 'node' ? inNode() : inBrowser());
await tell('complete');
process.exit();
