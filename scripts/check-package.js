// Checks the package as users get it: from its tarball, and from a git URL (which holds the last commit).
import { execFileSync } from 'node:child_process';
import { resolve } from 'node:path';
import { pathToFileURL } from 'node:url';
import { smoke, withConsumer } from './consumer.js';

const tool = (...command) => execFileSync('npx', command, { stdio: 'inherit' });

withConsumer(({ run, install, pack }) => {
  const tarball = pack();
  tool('publint', '--strict', tarball);
  tool('attw', '--format', 'ascii', tarball);
  install(tarball, 'rxjs@7.4.0', '@types/node@20');
  smoke(run, process.execPath);
  // RxJS 7.4 hides its own types from nodenext.
  install('rxjs@7.8.2');
  const strictly = '--strict --noEmit --module nodenext --target es2022 --lib es2022'.split(' ');
  run(process.execPath, resolve('node_modules/typescript/bin/tsc'), ...strictly, 'types.mts', 'types.cts');
  console.log('The tarball works by import and by require with rxjs 7.4.0, and compiles with no DOM types.');
});

withConsumer(({ run, install }) => {
  install(`git+${pathToFileURL(process.cwd()).href}`, 'rxjs@7');
  smoke(run, process.execPath);
  console.log('An install from git works.');
});
