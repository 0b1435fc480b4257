import { execFile } from 'node:child_process';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { run } from '../../scripts/children.js';
import { runSuite } from '../../scripts/suites.js';
import { forkScript } from '../helpers/child.js';
import { useCleanUp } from '../helpers/servers.js';
import { hasRedis, HOW_TO_INSTALL } from '../redis/redis-server.js';

const cwd = new URL('../fixtures/suite/', import.meta.url);
const NO_BROWSER = { CHROME_BIN: fileURLToPath(new URL('never-starts.sh', cwd)), BROWSER_DEADLINE: '0.2' };

describe('a test run', () => {
  const cleanUp = useCleanUp();
  let log;
  beforeEach(() => void (log = spyOn(console, 'log')));

  const closing = socket =>
    new Promise(resolve =>
      socket
        .on('error', () => undefined)
        .on('close', resolve)
        .resume(),
    );

  /** Processes connect to this, and the end of a connection shows that its process has gone. */
  async function startWitness(count) {
    const closings = [];
    const server = createServer().listen(0, '127.0.0.1');
    cleanUp(() => server.close());
    const arrived = new Promise(resolve =>
      server.on('connection', socket => closings.push(closing(socket)) === count && resolve()),
    );
    await once(server, 'listening');
    return { WITNESS: String(server.address().port), arrived, gone: () => Promise.all(closings) };
  }

  function fakeTime() {
    cleanUp(() => jasmine.clock().uninstall());
    return jasmine.clock().install();
  }

  it('shows its progress, and at the deadline kills a suite with all that it started and names the spec', async () => {
    const { WITNESS, arrived, gone } = await startWitness(3);
    const clock = fakeTime();
    const running = runSuite('node', { cwd, env: { WITNESS, SPECS: 'hangs.js', SUITE_DEADLINE: 40 } });
    await arrived;
    clock.tick(40_000);
    expect(log.calls.allArgs()).toEqual([15, 30].map(s => [`Node, ${s} s: 1 passed, 0 failed, now in "never ends"`]));
    expect(await running).toEqual({
      passed: ['passes'],
      failed: ['(the suite "Node" passed its deadline of 40 s, in "never ends")'],
      skipped: [],
      reasons: [],
    });
    await gone();
  });

  it('names the spec that hangs in a browser', async () => {
    const { WITNESS, arrived, gone } = await startWitness(1);
    const wait = setTimeout;
    const clock = fakeTime();
    const running = runSuite('library', { cwd, env: { WITNESS, SUITE_DEADLINE: 150_000 } });
    await arrived;
    while (!log.calls.mostRecent()?.args[0].endsWith('in "never ends"')) {
      await new Promise(resolve => wait(resolve, 20));
      clock.tick(15_000);
    }
    clock.tick(150_000_000);
    expect((await running).failed).toEqual(['(the suite "Chromium" passed its deadline of 150000 s, in "never ends")']);
    await gone();
  });

  it('names the spec in which a suite crashed', async () => {
    const { failed } = await runSuite('node', { cwd, env: { SPECS: 'crashes.js' } });
    expect(failed).toEqual(['(the suite "Node" crashed with SIGKILL, in "takes its process down")']);
  });

  it('refuses a deadline that is no time', async () => {
    for (const SUITE_DEADLINE of ['10m', '0', 'Infinity']) {
      await expectAsync(runSuite('node', { cwd, env: { SUITE_DEADLINE } })).toBeRejectedWithError(/^SUITE_DEADLINE/);
    }
  });

  it('gives up on a command that does not end', async () => {
    await expectAsync(run(NO_BROWSER.CHROME_BIN, [], { timeout: 10 })).toBeRejectedWithError(/not done within 0.01 s/);
  });

  it('closes the connections of one spec before the next', async () => {
    const { passed, failed } = await runSuite('node', { cwd, env: { SPECS: 'leaves-connections.js' } });
    expect([passed, failed]).toEqual([['leaves connections open', 'finds them closed'], []]);
  });

  describe('whose Chromium never starts', () => {
    it('fails before it runs anything', async () => {
      const env = { ...process.env, ...NO_BROWSER };
      const ended = await promisify(execFile)(process.execPath, ['scripts/test.js', 'zone'], { env }).catch(e => e);
      expect([ended.code, ended.stdout]).toEqual([1, 'Checking that Chromium starts.\n']);
      expect(ended.stderr).toContain(`Chromium did not start (${NO_BROWSER.CHROME_BIN})`);
    });

    it('fails a browser suite', async () => {
      const { failed } = await runSuite('library', { cwd, env: NO_BROWSER });
      expect(failed).toEqual([jasmine.stringContaining(`Chromium did not start (${NO_BROWSER.CHROME_BIN}): timeout`)]);
    });
  });

  describe('that is killed', () => {
    async function startParent(child, env?) {
      const parent = await forkScript(new URL('parent.js', cwd), [child], env);
      cleanUp(parent.kill);
      return parent;
    }

    it('takes along a suite and its children, though none of them can react', async () => {
      const { WITNESS, arrived, gone } = await startWitness(3);
      const parent = await startParent('suite', { WITNESS });
      await arrived;
      await parent.kill();
      await expectAsync(gone()).toBeResolved();
    });

    it('takes along a Chromium that is stuck starting', async () => {
      const { WITNESS, arrived, gone } = await startWitness(1);
      const parent = await startParent('chromium', { WITNESS, CHROME_BIN: NO_BROWSER.CHROME_BIN });
      await arrived;
      await parent.kill();
      await expectAsync(gone()).toBeResolved();
    });

    it('takes along its Redis', async () => {
      if (!hasRedis) pending(HOW_TO_INSTALL);
      const parent = await startParent('redis');
      const socket = connect(parent.greeting.port, '127.0.0.1');
      await once(socket, 'connect');
      const gone = closing(socket);
      await parent.kill();
      await expectAsync(gone).toBeResolved();
    });
  });
});
