// Runs one suite in this process, and sends its counts to test.js.
import Jasmine from 'jasmine';
import karma from 'karma';
import { resolve } from 'node:path';

async function inNode() {
  const jasmine = new Jasmine();
  const counts = { passed: 0, failed: 0, skipped: 0, reasons: [] };
  jasmine.exitOnCompletion = false;
  await jasmine.loadConfigFile('test/jasmine.json');
  jasmine.configureDefaultReporter({ showColors: process.stdout.isTTY, alwaysListPendingSpecs: false });
  jasmine.addReporter({
    specDone({ status, pendingReason }) {
      counts[status === 'passed' || status === 'failed' ? status : 'skipped']++;
      if (pendingReason) counts.reasons.push(pendingReason);
    },
  });
  const { overallStatus } = await jasmine.execute();
  return { ...counts, isSound: overallStatus === 'passed' };
}

async function inBrowser() {
  const config = await karma.config.parseConfig(
    resolve('karma.conf.js'),
    {},
    { promiseConfig: true, throwErrors: true },
  );
  const counts = { passed: 0, failed: 0, skipped: 0, reasons: [] };
  const code = await new Promise(done => {
    const server = new karma.Server(config, done);
    server.on(
      'spec_complete',
      (_browser, { skipped, success }) => counts[skipped ? 'skipped' : success ? 'passed' : 'failed']++,
    );
    server.start();
  });
  return { ...counts, isSound: code === 0 };
}

const counts = await (process.env.SUITE === 'node' ? inNode() : inBrowser());
process.send(counts, () => process.exit());
