import { GATE, SHARE } from './brands.js';
import { isThenable } from './is-thenable.js';
import { warn } from './warn.js';

/** What an argument must be: its `typeof`, the words for the message, and any further test. */
export type Expectation = readonly [type: string, words: string, accepts?: (value: never) => boolean];

export type Schema = Readonly<Record<string, Expectation>>;

const isCount = (value: number): boolean => value >= 0 && Math.floor(value) === value;

export function isLimiter(value: unknown): boolean {
  return GATE in Object(value);
}

export function isSignal(value: object): boolean {
  return 'aborted' in value && 'addEventListener' in value;
}

/** For an option that takes any value, or that is checked elsewhere. */
export const anything: Expectation = ['', ''];
export const aFunction: Expectation = ['function', 'a function'];
export const aBoolean: Expectation = ['boolean', 'a boolean'];
export const aString: Expectation = ['string', 'a string'];
export const anObject: Expectation = ['object', 'an object'];
export const aCount: Expectation = ['number', 'a non-negative integer or Infinity', isCount];
export const aSize: Expectation = ['number', 'a positive integer or Infinity', (n: number) => n > 0 && isCount(n)];
export const aFiniteCount: Expectation = [
  'number',
  'a non-negative integer',
  (n: number) => isCount(n) && n < Infinity,
];
export const aPositive: Expectation = ['number', 'a positive number', (n: number) => n > 0];
export const aDuration: Expectation = ['number', 'a non-negative number', (n: number) => n >= 0];
export const aFinite: Expectation = ['number', 'a finite number', (n: number) => Number.isFinite(n)];
export const anAmount: Expectation = ['number', 'a finite non-negative number', (n: number) => n >= 0 && n < Infinity];
export const aSpan: Expectation = ['number', 'a finite positive number', (n: number) => n > 0 && n < Infinity];
export const aLimiter: Expectation = ['object', 'a Limiter', isLimiter];
export const aSignal: Expectation = ['object', 'an AbortSignal', isSignal];
export const aValve: Expectation = ['object', 'a Valve', (value: object) => SHARE in value];
export const aScheduler: Expectation = [
  'object',
  'a scheduler',
  (value: object) => 'schedule' in value && 'now' in value,
];

export function oneOf(...choices: string[]): Expectation {
  return ['string', `one of ${choices.map(show).join(', ')}`, (value: string) => choices.includes(value)];
}

/** A value as an error message names it. */
export function show(value: unknown): string {
  if (typeof value === 'string') return JSON.stringify(value);
  if (typeof value === 'function') return 'a function';
  return typeof value === 'object' && value ? (Array.isArray(value) ? 'an array' : 'an object') : String(value);
}

/** Returns `value`, or throws: `RangeError` for a number or string out of range, `TypeError` for anything else. */
export function check<T>(where: string, name: string, value: T, expectation: Expectation): T {
  const [type, words, accepts] = expectation;
  const isTyped = typeof value === type && value !== null;
  if (isTyped && (!accepts || accepts(value as never))) return value;
  const Fault = isTyped && type !== 'object' ? RangeError : TypeError;
  throw new Fault(`${where}: ${name} must be ${words}, got ${show(value)}`);
}

/** Catches a callback that is async by mistake, where any object would pass: as a key, or as options. */
export function checkNoPromise(where: string, name: string, key: unknown): unknown {
  if (isThenable(key)) throw new TypeError(`${where}: ${name} must not be a promise`);
  return key;
}

/**
 * Checks each option that is not `undefined`, and warns of any that the schema lacks. `parent` names the option that
 * holds these, if any.
 */
export function checkOptions(where: string, options: object, schema: Schema, parent?: string): void {
  checkNoPromise(where, parent ?? 'options', check(where, parent ?? 'options', options, anObject));
  const given = options as Record<string, unknown>;
  const prefix = parent ? `${parent}.` : '';
  // An instance of a class may have options that it does not list.
  for (const name in options.constructor === Object ? given : { ...schema, ...given }) {
    const expectation = Object.hasOwn(schema, name) ? schema[name] : undefined;
    if (given[name] === undefined || expectation === anything) continue;
    if (expectation) check(where, prefix + name, given[name], expectation);
    else
      warn(`${where} ignores the unknown option ${show(prefix + name)}. It knows ${Object.keys(schema).join(', ')}.`);
  }
}

/** For a call with more than `count` arguments, as in `concurrentMap(task, 2, { retry: 2 })`, which JavaScript lets pass. */
export function warnOfSurplus(where: string, args: IArguments, count: number): void {
  if (typeof args[count] !== 'object') return;
  warn(`${where} ignores argument ${count + 1}. Give all its options in one object.`);
}

/** Checks the options, and copies just the schema's names, so that all copies have one shape. */
export function checkedCopy<T extends object>(where: string, options: T, schema: Schema): T {
  checkOptions(where, options, schema);
  return Object.fromEntries(Object.keys(schema).map(name => [name, options[name as keyof T]])) as T;
}
