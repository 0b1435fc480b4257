// Finds where two builds first part ways on a program.
import { inspect } from 'node:util';
import { play } from './play.js';

const textOf = event =>
  event && `at ${event.time}, step ${event.step}: ${event.what} ${event.id ?? ''} ${event.detail ?? ''}`;

/** What must come in the same order: all that one step sees, and the starts of all steps. */
function threadsOf(events) {
  const threads = new Map();
  const add = (name, event) => threads.get(name)?.push(event) ?? threads.set(name, [event]);
  for (const event of events) {
    add(event.thread ?? event.step, event);
    if (event.what === 'start') add('starts', event);
  }
  return threads;
}

/** The earliest events that differ, as `{ time, was, is }`. One is missing if that build had no more to say. */
function firstDifference(before, after) {
  const [old, current] = [threadsOf(before), threadsOf(after)];
  const differences = [...new Set([...old.keys(), ...current.keys()])].flatMap(name => {
    const [olds, currents] = [old.get(name) ?? [], current.get(name) ?? []];
    const longer = olds.length > currents.length ? olds : currents;
    const index = longer.findIndex((_, n) => textOf(olds[n]) !== textOf(currents[n]));
    if (index < 0) return [];
    const [was, is] = [olds[index], currents[index]];
    const time = Math.min(was?.time ?? Infinity, is?.time ?? Infinity);
    const place = Math.min(
      was?.time === time ? before.indexOf(was) : Infinity,
      is?.time === time ? after.indexOf(is) : Infinity,
    );
    // Stats are the effect of all else that happened at that time.
    return [{ time, was, is, place: name === -1 ? Number.MAX_SAFE_INTEGER : place }];
  });
  return differences.sort((a, b) => a.time - b.time || a.place - b.place)[0];
}

/**
 * Runs the program on both builds, and gives the first difference, if any is left once the `kinds` have been applied.
 * Its `kind` is the one that explains it, if one does.
 */
export async function compare(program, reference, candidate, kinds) {
  const restated = kinds.reduce((each, kind) => kind.restate?.(each) ?? each, program);
  const tidy = events => kinds.reduce((each, kind) => kind.tidy?.(each, program) ?? each, events);
  const [before, after] = [tidy(await play(reference, restated)), tidy(await play(candidate, program))];
  const difference = firstDifference(before, after);
  if (!difference) return undefined;
  const facts = { ...difference, program, before, after };
  return { ...facts, kind: kinds.find(kind => kind.explains?.(facts)) };
}

export function describeDifference({ limiter, steps }, { was, is }) {
  const line = value => inspect(value, { depth: null, breakLength: Infinity, compact: true });
  return [
    `limiter: ${line(limiter)}`,
    ...steps.map((step, index) => `step ${index}: ${line(step)}`),
    `was: ${textOf(was) ?? 'nothing more'}`,
    `is:  ${textOf(is) ?? 'nothing more'}`,
  ].join('\n');
}
