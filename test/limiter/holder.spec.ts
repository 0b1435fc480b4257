import { Limiter } from '../../src/index.js';
import { controlsOf, withOwnOptions } from '../../src/limiter/adapters.js';
import { watch } from '../helpers/record.js';
import { VirtualTime } from '../helpers/virtual-time.js';

describe('a call that an adapter holds back', () => {
  const start = (limits = {}) => {
    const time = new VirtualTime();
    const limiter = new Limiter({ scheduler: time, ...limits });
    const started = [];
    let turn;
    const holder = { holdsBack: () => !turn, onHeld: given => (turn = given) };
    const run = (name, own = {}) =>
      watch(limiter.run(() => (started.push(name), time.sleep(10)), withOwnOptions({ key: 'k' }, own)));
    return { time, limiter, started, run, held: run('held', { holder }), recall: () => turn.recall() };
  };

  it('lets others pass, counts as waiting, and gets its place back', async () => {
    const { time, limiter, started, run, recall } = start({ concurrency: 1 });
    ['a', 'b'].forEach(name => run(name));
    expect([limiter.stats('k').waiting, limiter.inspect().waiting[0].waitsFor]).toEqual([2, 'pause']);
    recall();
    await time.advance();
    expect(started).toEqual(['a', 'held', 'b']);
  });

  it('obeys maxWait and clear, and is not brought back afterwards', async () => {
    const [late, cleared] = [start({ maxWait: 50 }), start()];
    cleared.limiter.clear();
    await late.time.advance();
    for (const { recall } of [late, cleared]) recall();
    expect([late.held.reason.name, cleared.held.reason.name]).toEqual(['WaitTimeoutError', 'AbortError']);
    expect([...late.started, ...cleared.started]).toEqual([]);
  });

  it("shows its pause in the key's stats, and stops no other call", () => {
    const { limiter, started, run } = start();
    controlsOf(limiter).notePause(500, 'k', 0);
    run('a');
    expect([limiter.stats('k').nextStartIn, started]).toEqual([500, ['a']]);
  });
});
