// `npm run test:http`. SEED draws other cells, and CELLS sets their number.
import { releases, today } from './builds.js';
import { cellsOf } from './cells.js';
import { compare, describeShortfall } from './compare.js';
import { EXCEPTED } from './excepted.js';

const cells = cellsOf(Number(process.env.SEED ?? 1), Number(process.env.CELLS ?? 8000));
const found = [];

// Some cells are told to set a key, or `orderWrites`.
console.warn = () => undefined;
for (const cell of cells) found.push(...(await compare(cell, today, releases)));

const countOf = shortfalls => new Set(shortfalls.map(({ cell }) => cell)).size;
const failures = found.filter(({ kinds }) => !kinds);
const byKind = EXCEPTED.map(kind => {
  const own = found.filter(({ kinds }) => kinds?.includes(kind));
  return {
    kind: kind.name,
    cells: countOf(own),
    'lose more': countOf(own.filter(({ measure }) => measure === 'lost')),
  };
});
console.table(byKind);
for (const failure of failures) console.log(describeShortfall(failure));
const excepted = countOf(found) - countOf(failures);
console.log(`${cells.length - countOf(found)} cells as good, ${excepted} excepted, ${countOf(failures)} failed`);
process.exitCode = failures.length > 0 ? 1 : 0;
