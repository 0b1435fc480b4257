/**
 * For a handler of `error` that has itself tripped, as `error.response.status` does with no response. The error that it was
 * handling becomes the `cause`. An error of the user's own making stays as it is.
 */
export function withCause(fault: unknown, error: unknown): unknown {
  const isSlip = fault instanceof TypeError || fault instanceof RangeError || fault instanceof ReferenceError;
  if (isSlip && fault !== error && !('cause' in fault)) {
    Reflect.defineProperty(fault, 'cause', { value: error, writable: true, configurable: true });
  }
  return fault;
}
