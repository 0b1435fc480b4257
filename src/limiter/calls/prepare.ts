/** On a `Limiter`: the method behind an adapter's `prepareCall`. Registered, like the brands. */
export const PREPARE = Symbol.for('rxjs-sluice.prepare');
