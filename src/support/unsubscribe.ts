import type { Unsubscribable } from 'rxjs';

/** Like a late rejection, a fault in the teardown of abandoned work has nobody left to hear of it. */
export function unsubscribe(subscription: Unsubscribable | undefined): void {
  try {
    subscription?.unsubscribe();
  } catch {
    // The rest of the clean-up must still happen.
  }
}
