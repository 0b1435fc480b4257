import { alternate, askOnce, start } from './processes.js';
import { figure, median, spread, table, verdict } from './report.js';

const OURS = ['taskQueue', 'mutation'];
const SIZE = 10_000;

export async function queue() {
  const entrants = [
    ...OURS.flatMap(name => [
      [name, SIZE],
      [name, 10 * SIZE],
    ]),
    ['TanStack Pacer', SIZE],
  ];
  const workers = [];
  for (const entrant of entrants) workers.push(await start('queue-worker.js', entrant));
  const times = await alternate(workers, 5);
  const pacer = times.pop();
  // One round, since it takes many seconds.
  const byHand = await askOnce('queue-worker.js', ['signal(Map)', SIZE]);

  const rows = OURS.map(name => {
    const [small, large] = times.splice(0, 2);
    const [overHand, overPacer] = [byHand, median(pacer)].map(time => time / median(small));
    const growth = median(large) / 10 / median(small);
    return [
      name,
      spread(small),
      `${figure(overHand)}, ${verdict(`${name} against signal(Map)`, overHand >= 50, '≥ 50')}`,
      `${figure(overPacer)}, ${verdict(`${name} against Pacer`, overPacer >= 2, '≥ 2')}`,
      `${figure(growth)}, ${verdict(`growth of ${name}`, growth <= 2, '≤ 2')}`,
    ];
  });
  rows.push(['signal(Map)', figure(byHand), '', '', ''], ['TanStack Pacer', spread(pacer), '', '', '']);
  const header = ['contender', 'ms', 'times as fast as signal(Map)', 'as Pacer', 'cost of an item at 100,000'];
  table('A bulk action on 10,000 items', header, rows);
}
