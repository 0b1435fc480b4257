/** A zone and an async context (`AsyncLocalStorage`) to come back to. Node's `AsyncResource` is one as it is. */
export interface Context {
  runInAsyncScope<Args extends unknown[], R>(action: (...args: Args) => R, self: undefined, ...args: Args): R;
}

/** The arguments spare a closure where every value passes. */
export function runIn<Args extends unknown[], R>(
  context: Context | undefined,
  action: (...args: Args) => R,
  ...args: Args
): R {
  return context ? context.runInAsyncScope(action, undefined, ...args) : action(...args);
}
