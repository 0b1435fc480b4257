// Random programs run on a release and on today's source, and must see the same. SEED picks other programs, ROUNDS
// multiplies their number, and FAMILY is a pattern for the families to run.
import fc from 'fast-check';
import * as today from '../../src/index.js';
import { ACCEPTED } from './differential/accepted.js';
import { compare, describeDifference } from './differential/compare.js';
import { families } from './differential/programs.js';
import { loadRelease } from './history.js';
import { COMMITS } from './releases.js';

const SEED = Number(process.env.SEED ?? 1);
const ROUNDS = Number(process.env.ROUNDS ?? 1);
const FAMILY = new RegExp(process.env.FAMILY ?? '');
const TIME_LIMIT = 180_000 * ROUNDS;

const builds = {};
for (const commit of COMMITS) builds[commit] = await loadRelease(commit);

/** Gives the smallest failing program that shrinking finds, if there is one, and how many were only partly compared. */
async function search(commit, candidate, programs, options, isWanted = _difference => true) {
  const differ = program => compare(program, builds[commit], candidate, ACCEPTED[commit]);
  let cutShort = 0;
  const property = fc.asyncProperty(programs, async program => {
    const difference = await differ(program);
    if (difference?.kind) cutShort++;
    return !difference || difference.kind !== undefined || !isWanted(difference);
  });
  const { counterexample, errorInstance } = await fc.check(property, options);
  if (!counterexample) return { cutShort };
  const [program] = counterexample;
  const difference = await differ(program);
  if (!difference) throw errorInstance;
  return { program, difference, report: `SEED=${options.seed}\n${describeDifference(program, difference)}` };
}

describe('random programs', () => {
  // Some programs set an option that does nothing there, or wait for ever, and are told so.
  beforeEach(() => spyOn(console, 'warn'));

  for (const commit of COMMITS) {
    for (const [family, [count, programs]] of Object.entries(families(commit))) {
      if (!FAMILY.test(family)) continue;
      const check = async () => {
        const numRuns = count * ROUNDS;
        const { report, cutShort } = await search(commit, today, programs, { seed: SEED, numRuns });
        if (report) return fail(report);
        expect(cutShort / numRuns)
          .withContext('the share of programs that an accepted difference cut short')
          .toBeLessThan(0.2);
      };
      it(`see the same today as on ${commit}: ${family}`, check, TIME_LIMIT);
    }
  }

  if (!builds['1aaf899'] || !builds['07b2719']) return;

  describe('find what 07b2719 broke:', () => {
    const find = (family, action, isWanted) => {
      const [, all] = families('1aaf899')[family];
      const programs = all.filter(({ steps }) => steps.some(step => step.do === action));
      return search('1aaf899', builds['07b2719'], programs, { seed: 1, numRuns: 200, endOnFailure: true }, isWanted);
    };
    const eventsOf = (events, what) => events.filter(event => event.what === what);

    it('a limiter used as a lock loses updates', async () => {
      const versions = events => eventsOf(events, 'read').map(({ detail }) => Number(detail));
      const losesUpdates = events => new Set(versions(events)).size < versions(events).length;
      const isLostUpdate = ({ program, before, after }) =>
        program.limiter.concurrency === 1 && !losesUpdates(before) && losesUpdates(after);
      const { difference } = await find('callers that share state', 'update', isLostUpdate);
      expect(versions(difference.before).slice(0, 2)).toEqual([0, 1]);
      expect(losesUpdates(difference.after)).toBeTrue();
    });

    it('clear() does not stop a long stream', async () => {
      const startsAfterClear = (program, events) => {
        const cleared = program.steps.find(step => step.do === 'clear').at;
        return eventsOf(events, 'start').filter(({ time }) => time > cleared).length;
      };
      const goesOn = ({ program, before, after }) =>
        startsAfterClear(program, before) === 0 && startsAfterClear(program, after) > 0;
      const { program, difference } = await find('streams of thousands', 'clear', goesOn);
      expect(startsAfterClear(program, difference.after)).toBeGreaterThan(0);
    });
  });
});
