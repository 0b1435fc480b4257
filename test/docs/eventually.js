import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';

/** Waits until `read` gives what is expected. */
export async function eventually(read, expected) {
  for (const deadline = Date.now() + 30_000; ; await sleep(10)) {
    try {
      return assert.deepEqual(await read(), expected);
    } catch (error) {
      if (Date.now() > deadline) throw error;
    }
  }
}
