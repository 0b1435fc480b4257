import { execFile } from 'node:child_process';
import { promisify } from 'node:util';

const run = (...args) => promisify(execFile)(process.execPath, args);
let built;

/** The demo and the docs site that it serves, once for all the specs of a run. `npm run docs` judges the site's warnings. */
export const buildDemo = () =>
  (built ??= Promise.all([
    run('node_modules/webpack/bin/webpack.js'),
    run('node_modules/typedoc/bin/typedoc', '--treatWarningsAsErrors', 'false'),
  ]));
