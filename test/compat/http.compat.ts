// Jobs against simulated servers, on two releases and on today's source. `npm run test:http` runs many more.
import { releases, today } from './http/builds.js';
import { AXES, cellsOf } from './http/cells.js';
import { compare, describeShortfall } from './http/compare.js';
import { run } from './http/run.js';

describe('HTTP jobs', () => {
  const slice = cellsOf(1, 600);
  const failuresOf = async (cell, build) => (await compare(cell, build, releases)).filter(({ kinds }) => !kinds);

  beforeEach(() => spyOn(console, 'warn'));

  it('are drawn so that any two values meet', () => {
    const values = Object.entries(AXES).flatMap(([axis, all]) => all.map(value => ({ axis, value })));
    const meet = (a, b) => slice.some(cell => cell[a.axis] === a.value && cell[b.axis] === b.value);
    const apart = values.flatMap(a => values.filter(b => a.axis < b.axis && !meet(a, b)).map(b => [a, b]));
    expect(apart).toEqual([]);
  });

  it('do as well as on the better release, or are of a listed kind whose option restores them', async () => {
    const failures = [];
    for (const cell of slice) failures.push(...(await failuresOf(cell, today)));
    expect(failures.map(describeShortfall)).toEqual([]);
  });

  const plain = {
    seed: 1,
    count: 30,
    ...Object.fromEntries(Object.entries(AXES).map(([axis, [first]]) => [axis, first])),
  };
  const learning = { client: 'all at once', options: 'learn', limit: 1000, window: 60_000 };

  // prettier-ignore
  for (const [fault, against, measure, own] of [
    ['a window of 15 minutes', '07b2719', 'lost', { headers: 'express', limit: 20, window: 900_000, count: 60 }],
    ['a loop over names, at 5 an hour', '07b2719', 'refusals', { headers: 'express', urls: 'names', window: 3_600_000, count: 100 }],
    ['Retry-After beside a quota with no reset', '07b2719', 'lost', { headers: 'Retry-After, and no reset', window: 120_000 }],
    ['a limit of -1', '07b2719', 'time', { ...learning, headers: 'limit -1' }],
    ['a clock that is 3 s fast', 'a true clock', 'time', { ...learning, headers: 'GitHub', skew: 3000 }],
    ['a timer that spins', '07b2719', 'ending', { quota: 'for each user', window: 60_000, client: 'all at once', urls: 'queries', users: 'signed', options: 'rate', seed: 310 }],
  ]) {
    it(`show a fault on dc0ff65, and none today: ${fault}`, async () => {
      const cell = { ...plain, ...own };
      expect(await failuresOf(cell, releases.dc0ff65)).toContain(jasmine.objectContaining({ against, measure }));
      expect((await failuresOf(cell, today)).map(describeShortfall)).toEqual([]);
    });
  }

  // prettier-ignore
  for (const [kind, measure, own] of [
    ['writes to one URL', 'lost', { method: 'PUT', urls: 'one URL', client: 'concurrentMap', failures: 0.1, limit: 1000 }],
    ['many credentials, one quota', 'lost', { ...learning, headers: 'express', users: 'signed', limit: 5, window: 5000 }],
  ]) {
    it(`show what only an option gives back: ${kind}`, async () => {
      const kinds = [jasmine.objectContaining({ name: kind })];
      const found = await compare({ ...plain, ...own }, today, releases);
      expect(found).toEqual([jasmine.objectContaining({ against: '07b2719', measure, kinds })]);
    });
  }

  it('show an older save that overwrites a newer one on 07b2719', async () => {
    const cell = {
      ...plain,
      method: 'PUT',
      urls: 'one URL',
      client: 'all at once',
      options: 'concurrency',
      failures: 0.3,
    };
    const damages = [(await run(releases['07b2719'], cell)).damage, (await run(today, cell)).damage];
    expect(damages).toEqual([1, 0]);
  });
});
