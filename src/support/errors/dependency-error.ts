import { show } from '../checks.js';
import { SluiceError } from './sluice-error.js';

const NAMED_AT_MOST = 20;

/** Each `problem` of a `DependencyError`, with the words of its message. */
const problems = {
  cycle: 'these ids depend on each other in a cycle',
  duplicate: 'this id came twice',
  missing: 'the source completed without these ids',
  failed: 'this dependency failed or was dropped',
};

/** The values given to `dependencyMap` cannot all run. `ids` holds every id concerned. */
export class DependencyError extends SluiceError {
  static override readonly id = 'DependencyError';

  constructor(
    /** What is wrong: a cycle, an id that came twice, an id that never came, or a dependency that failed. */
    readonly problem: keyof typeof problems,
    /** Every id concerned. */
    readonly ids: readonly unknown[],
  ) {
    const more = ids.length > NAMED_AT_MOST ? ` and ${ids.length - NAMED_AT_MOST} more` : '';
    super(`dependencyMap: ${problems[problem]}: ${ids.slice(0, NAMED_AT_MOST).map(show).join(', ')}${more}`);
  }
}
