// A program can load both the ESM and the CJS build, so our objects are known by registered symbols, not by class.

/** On a `Limiter`: the gate at which its tasks wait. */
export const GATE = Symbol.for('rxjs-sluice.gate');

/** On the options of a call: the `OwnOptions` that only this package may give. */
export const OWN_OPTIONS = Symbol.for('rxjs-sluice.own-options');

/** On a `Valve`: the method that gives a stage its share of the backlog. */
export const SHARE = Symbol.for('rxjs-sluice.share');

/** On our errors: the name of the class. */
export const ERROR = Symbol.for('rxjs-sluice.error');
