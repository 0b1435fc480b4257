/** A smaller step back is taken for jitter. It delays a waiter by no more than that. */
export const JITTER = 50;

/** Of the date over the steady clock, when last read. */
let lead = -Infinity;
let setBackBy = 0;

/** How far this tab has seen the clock go back, in all. */
function offset(): number {
  const lastLead = lead;
  lead = Date.now() - performance.now();
  if (lastLead - lead > JITTER) setBackBy += lastLead - lead;
  return setBackBy;
}

/** The date is the only time that tabs share. This follows it forwards, but not back. */
export const now = (): number => Date.now() + offset();

/** A stored date on the scale of `now`. Dates are rounded down, and a limit needs them rounded up. */
export const timeOf = (date: number): number => date + offset() + 1;

/** After the clock was set back, all that is known of a date ahead is that it has passed. Other rows come back as is. */
export function withPastDate<R extends { readonly at: number }>(row: R): R {
  return row.at > Date.now() + JITTER ? { ...row, at: Date.now() } : row;
}
