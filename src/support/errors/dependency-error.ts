import { show } from '../checks.js';
import { SluiceError } from './sluice-error.js';

const NAMED_AT_MOST = 20;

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
    readonly problem: keyof typeof problems,
    readonly ids: readonly unknown[],
  ) {
    const more = ids.length > NAMED_AT_MOST ? ` and ${ids.length - NAMED_AT_MOST} more` : '';
    super(`dependencyMap: ${problems[problem]}: ${ids.slice(0, NAMED_AT_MOST).map(show).join(', ')}${more}`);
  }
}
