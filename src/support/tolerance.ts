/** Forgives the rounding in a sum of fractional weights, so that ten times 0.1 fits a limit of 1. */
export const TOLERANCE = 1e-9;
