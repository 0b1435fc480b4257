// Runs the socket specs that use real servers on the versions of Node that have a WebSocket of their own. Then it keeps
// a quiet feed open behind nginx, which must be installed, and on Bun.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { withConsumer } from './consumer.js';
import { suiteDeadline } from './deadlines.js';

const JASMINE = ['--import', 'tsx', 'node_modules/jasmine/bin/jasmine.js', '--config=test/jasmine.json'];
const SPECS = ['test/websocket/real-servers.node.spec.ts', "--filter=, (ws|Node's own socket) "];

for (const runtime of ['node@22', 'node@24']) {
  withConsumer(({ folder, run, install }) => {
    const node = join(folder, 'node_modules/.bin/node');
    install(runtime);
    // This throws if there is no such class, which the specs would pass over.
    console.log(run(node, '--print', '`${WebSocket.name} of Node ${process.version}`'));
    execFileSync(node, [...JASMINE, ...SPECS], {
      stdio: 'inherit',
      timeout: suiteDeadline('node', process.env),
      killSignal: 'SIGKILL',
    });
  });
}

withConsumer(({ folder, install }) => {
  install('bun');
  const check = ['--import', 'tsx', 'test/websocket/quiet-feeds.js', join(folder, 'node_modules/.bin/bun')];
  execFileSync(process.execPath, check, { stdio: 'inherit' });
});
