// Runs the specs in headless Chromium, or in the ENGINE `firefox` or `webkit`.
// SUITE picks them: `library` (default), `zoneless` or `zone`. BROWSER_SPECS lists files to run in their place.
import { createRequire } from 'node:module';
import { browserFlags, findBrowser } from './scripts/browser.js';
import { startEngine } from './scripts/engines.js';
import { startBackend } from './test/fixtures/browser-backend.js';

const require = createRequire(import.meta.url);

const SUITES = {
  library: { files: ['test/**/*.spec.ts'], exclude: ['test/**/*.node.spec.ts', 'test/angular/**'] },
  zoneless: { files: ['test/angular/*.spec.ts'], exclude: ['test/angular/*.{node,zone}.spec.ts'] },
  zone: {
    files: [
      'node_modules/zone.js/bundles/zone.umd.js',
      'node_modules/zone.js/bundles/zone-testing.umd.js',
      'test/angular/*.spec.ts',
    ],
    exclude: ['test/angular/*.node.spec.ts'],
  },
};

const { ENGINE, BROWSER_SPECS } = process.env;

function EngineLauncher(baseLauncherDecorator, captureTimeoutLauncherDecorator) {
  baseLauncherDecorator(this);
  captureTimeoutLauncherDecorator(this);
  this.name = ENGINE;
  let starting;
  this.on('start', url => {
    starting = startEngine(ENGINE, [url]);
    starting
      .then(({ ended }) => ended)
      .then(
        () => this._done(/KILLED/.test(this.state) ? undefined : 'crashed'),
        error => this._done(error.message),
      );
  });
  this.on('kill', done => starting.then(({ stop }) => stop()).then(done, done));
}

export default async function configure(config) {
  const { files, exclude } = SUITES[process.env.SUITE ?? 'library'];
  const backend = await startBackend();
  if (!ENGINE) process.env.CHROME_BIN = await findBrowser();

  function backendReporter() {
    this.onExit = done => (backend.stop(), done());
  }

  config.set({
    frameworks: ['jasmine', 'webpack'],
    plugins: [
      ...['karma-jasmine', 'karma-webpack', 'karma-chrome-launcher'].map(require),
      { 'reporter:backend': ['type', backendReporter], 'launcher:Engine': ['type', EngineLauncher] },
    ],
    files: (BROWSER_SPECS?.split(',') ?? files).map(pattern => ({ pattern, type: 'js', watched: false })),
    exclude,
    preprocessors: { 'test/**/*.ts': ['webpack'] },
    webpack: {
      stats: 'errors-only',
      resolve: { extensionAlias: { '.js': ['.ts', '.js'] } },
      module: {
        rules: [
          {
            test: /\.ts$/,
            loader: 'ts-loader',
            options: { transpileOnly: true, configFile: require.resolve('./test/tsconfig.json') },
          },
        ],
      },
    },
    client: { backend: backend.host, jasmine: { failSpecWithNoExpectations: true, timeoutInterval: 180_000 } },
    listenAddress: '127.0.0.1',
    hostname: '127.0.0.1',
    browsers: [ENGINE ? 'Engine' : 'Headless'],
    customLaunchers: { Headless: { base: 'ChromeHeadless', flags: browserFlags } },
    browserNoActivityTimeout: 200_000,
    pingTimeout: 60_000,
    reporters: ['dots', 'backend'],
    logLevel: config.LOG_WARN,
    singleRun: true,
  });
}
