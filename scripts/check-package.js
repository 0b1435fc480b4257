// Checks the package as users get it: from its tarball, and from a git URL (which holds the last commit).
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { smoke, withConsumer } from './consumer.js';

/** Each with a `@types/node` that it can read. */
const TYPESCRIPTS = [
  ['5.0', '20.11.0'],
  ['5.3', '20.11.0'],
  ['5.9', '20'],
  ['6', '20'],
  ['7', '20'],
];
const ANGULARS = [15, 16, 17, 18, 19, 20, 21, 22];

const tool = (...command) => execFileSync('npx', command, { stdio: 'inherit' });

/** Each script and declaration file must name a map, and the map a source that came with the package. */
function checkMaps(dist) {
  for (const name of readdirSync(dist, { recursive: true }).filter(each => /\.(js|d\.ts)$/.test(each))) {
    const beside = path => join(dist, dirname(name), path);
    const [, map] = /^\/\/# sourceMappingURL=(.+)$/m.exec(readFileSync(join(dist, name), 'utf8')) ?? [];
    if (!map) throw new Error(`dist/${name} names no map`);
    const [source] = JSON.parse(readFileSync(beside(map), 'utf8')).sources;
    if (!existsSync(beside(source))) throw new Error(`The map of dist/${name} leads to ${source}, which is missing`);
  }
}

withConsumer(({ folder, run, install, pack }) => {
  const tarball = pack();
  tool('publint', '--strict', tarball);
  tool('attw', '--format', 'ascii', tarball);
  install(tarball, 'rxjs@7.4.0');
  smoke(run, process.execPath);
  // RxJS 7.4 hides its own types from nodenext.
  install('rxjs@7.8.2');
  console.log('The tarball works by import and by require with rxjs 7.4.0.');
  checkMaps(join(folder, 'node_modules/rxjs-sluice/dist'));
  console.log('Its source maps and declaration maps lead to its sources.');

  const strictly = '--strict --noEmit --module nodenext --target es2022 --types node'.split(' ');
  for (const [version, nodeTypes] of TYPESCRIPTS) {
    install(`typescript@${version}`, `@types/node@${nodeTypes}`);
    run('npx', 'tsc', ...strictly, '--lib', 'es2022,dom', 'types.mts', 'types.cts');
    if (version === '5.9') run('npx', 'tsc', ...strictly, '--lib', 'es2022', 'types.mts', 'types.cts');
  }
  console.log('Its types compile from TypeScript 5.0 to 7, and with no DOM types.');
});

withConsumer(({ folder, install, pack }) => {
  const tarball = pack();
  for (const major of ANGULARS) {
    const dependencies = { '@angular/core': `^${major}`, '@angular/common': `^${major}`, rxjs: '~7.8' };
    writeFileSync(join(folder, 'package.json'), JSON.stringify({ private: true, dependencies }));
    install('--dry-run', tarball);
  }
  console.log(`The install resolves beside Angular ${ANGULARS.join(', ')}.`);
});

withConsumer(({ run, install }) => {
  install(`git+${pathToFileURL(process.cwd()).href}`, 'rxjs@7');
  smoke(run, process.execPath);
  console.log('An install from git works.');
});
