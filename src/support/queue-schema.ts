import { aCount, aDuration, oneOf, type Schema } from './checks.js';

/** The options that shape a backlog, in an operator or in a limiter. */
export const queueSchema: Schema = {
  maxQueue: aCount,
  overflow: oneOf('error', 'drop-newest', 'drop-oldest'),
  maxWait: aDuration,
};
