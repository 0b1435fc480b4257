export const median = numbers => [...numbers].sort((a, b) => a - b)[numbers.length >> 1];

export const figure = number => Number(number.toPrecision(3)).toLocaleString('en', { maximumFractionDigits: 4 });

/** The median, and the lowest and highest of the rounds. */
export const spread = numbers =>
  `${figure(median(numbers))} (${figure(Math.min(...numbers))}–${figure(Math.max(...numbers))})`;

export const percent = share => `${(share * 100).toFixed(1)}%`;

export const misses = [];

/** Words for a table cell. A miss is also noted for the closing line. */
export function verdict(name, isMet, target) {
  if (!isMet) misses.push(name);
  return `${target}: ${isMet ? 'met' : '**missed**'}`;
}

export function table(title, header, rows) {
  const lines = [header, header.map(() => '---'), ...rows].map(cells => `| ${cells.join(' | ')} |`);
  console.log(`\n## ${title}\n\n${lines.join('\n')}`);
}
