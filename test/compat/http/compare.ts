// The rule that today's build is held to.
import { EXCEPTED } from './excepted.js';
import { run } from './run.js';

/** In each window, so many requests may be refused to find out which ones a limit covers. */
const SCOUTS = 5;

/** The first measure by which a result is worse than a release's, if there is one. Losing fewer excuses the last two. */
export function shortfall(cell, is, was) {
  if (is.time === Infinity) return 'ending';
  if (is.lost > was.lost) return 'lost';
  if (is.damage > was.damage) return 'damage';
  if (is.lost < was.lost) return undefined;
  if (is.refusals > 1.25 * was.refusals + SCOUTS * Math.ceil(is.time / cell.window)) return 'refusals';
  return is.time > 1.25 * was.time ? 'time' : undefined;
}

/** The fewest of the `kinds` whose options leave no shortfall. A cell can be of several kinds at once. */
async function restoring(build, cell, was, kinds) {
  const subsets = kinds.reduce((all, kind) => [...all, ...all.map(subset => [...subset, kind])], [[]]);
  for (const subset of subsets.slice(1).sort((a, b) => a.length - b.length)) {
    const options = Object.assign({}, ...subset.map(kind => kind.option(cell)));
    if (!shortfall(cell, await run(build, cell, options), was)) return subset;
  }
  return undefined;
}

/**
 * Runs the cell on `build` and on each of the `releases`, and gives its shortfalls. One has `kinds` if it is excepted,
 * and their options were seen to restore it. A wrong clock is also held to the build's own result with a true one.
 */
export async function compare(cell, build, releases) {
  const is = await run(build, cell);
  const references = [];
  for (const [commit, release] of Object.entries(releases)) references.push([commit, await run(release, cell)]);
  if (cell.skew !== 0) references.push(['a true clock', await run(build, { ...cell, skew: 0 })]);

  const found = [];
  for (const [against, was] of references) {
    const measure = shortfall(cell, is, was);
    if (!measure) continue;
    const fits = kind => kind.against.includes(against) && kind.fits(cell, { measure, is, was });
    const fitting = measure === 'ending' ? [] : EXCEPTED.filter(fits);
    found.push({ cell, against, measure, is, was, kinds: await restoring(build, cell, was, fitting) });
  }
  return found;
}

export function describeShortfall({ cell, against, measure, is, was }) {
  const [what, before, after] = [cell, was, is].map(each => JSON.stringify(each));
  return `worse than ${against} (${measure}): ${what}\n  was ${before}\n  is  ${after}`;
}
