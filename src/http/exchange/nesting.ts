// Notices a request that a task of the same limiter makes, and may go on to wait for.

import { controlsOf } from '../../limiter/adapters.js';
import type { Limiter } from '../../limiter/limiter.js';
import { warn } from '../../support/warn.js';

/** Whose task the code that runs now is part of, where the limiter cannot tell. `null` is nobody's. */
let owner: Limiter | null | undefined;

/** For users' code that runs while a request holds its slot. */
export function insideTask<R>(limiter: Limiter | null, action: () => R): R {
  const before = owner;
  owner = limiter;
  try {
    return action();
  } finally {
    owner = before;
  }
}

/** For telling a caller, which may happen inside the task of a request that was answered at once. */
export const outsideTask = (tell: () => void): void => insideTask(null, tell);

export function warnIfNested(limiter: Limiter, where: string): void {
  if (owner === null || (owner !== limiter && !controlsOf(limiter).isInsideTask)) return;
  const [example, cure] =
    owner === limiter
      ? ['an attempt refreshes a token', 'Send it past the limiter, with THROTTLE_BYPASS or a plain fetch']
      : ['an operator with { limiter } wraps the call', 'Use the limiter in only one of the two places'];
  warn(
    `${where} got a request from inside a task of the same limiter, as when ${example}. The request is charged ` +
      `twice, and waits for ever once such tasks hold every slot. ${cure}.`,
  );
}
