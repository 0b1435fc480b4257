// Runs the packed library on other runtimes, which npm brings, with the lowest and the newest rxjs 7.
import { join } from 'node:path';
import { smoke, withConsumer } from './consumer.js';

const RUNTIMES = [['node@20'], ['node@22'], ['node@24'], ['bun'], ['deno', 'run', '--allow-read', '--allow-env']];

for (const [runtime, ...flags] of RUNTIMES) {
  withConsumer(({ folder, run, install, pack }) => {
    const binary = join(folder, 'node_modules/.bin', runtime.split('@')[0]);
    install(pack(), runtime);
    for (const rxjs of ['rxjs@7.4.0', 'rxjs@7.8.2']) {
      install(rxjs);
      smoke(run, binary, ...flags);
      console.log(`${runtime} (${run(binary, '--version').split('\n')[0]}) works with ${rxjs}`);
    }
  });
}
