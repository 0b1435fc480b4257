import { said } from '../../src/support/warn.js';

/** Call inside `describe`. The list gathers each spec's warnings, whatever was printed before. */
export function useWarnings() {
  const warnings = [];
  beforeEach(() => {
    said.clear();
    warnings.length = 0;
    spyOn(console, 'warn').and.callFake(message => warnings.push(message));
  });
  afterEach(() => said.clear());
  return warnings;
}
