import './test-bed.js';
import { discardPeriodicTasks, fakeAsync, flush, flushMicrotasks, tick } from '@angular/core/testing';
import { NEVER } from 'rxjs';
import { Limiter } from '../../src/index.js';
import { record } from '../helpers/record.js';
import { notesOf, WAITS } from '../helpers/waits.js';

/** Like every `fakeAsync` test before zone.js 0.15, this fails if a timer is left. */
const strictly = test => fakeAsync(test, { flush: false });

describe('in fakeAsync,', () => {
  for (const [how, advance] of Object.entries({ flush: () => flush(), tick: () => tick(300) })) {
    for (const [what, program] of Object.entries(WAITS)) {
      it(
        `${how} drives ${what}`,
        strictly(() => {
          const notes = notesOf(program);
          advance();
          expect(notes).toEqual(program.notes);
        }),
      );
    }
  }

  it(
    'flush runs into neither a timeout nor a maxWait, and tick does',
    strictly(() => {
      const limiter = new Limiter({ concurrency: 1, timeout: 200, maxWait: 100 });
      const logs = [record(limiter.schedule(() => NEVER)), record(limiter.schedule(() => NEVER))];
      expect(flush()).toBe(0);
      tick(200);
      expect(logs.map(log => log.error.name)).toEqual(['TaskTimeoutError', 'WaitTimeoutError']);
    }),
  );

  it(
    'a test may end on discardPeriodicTasks while work still waits',
    strictly(() => {
      expect(notesOf(WAITS['a rate'])).toEqual(['0 at 0']);
      discardPeriodicTasks();
    }),
  );

  it(
    'flushMicrotasks is no turn of the event loop',
    strictly(() => {
      const notes = ["a value in 'live'", 'a batch, and the batch that its answers ask for'].map(what =>
        notesOf(WAITS[what]),
      );
      flushMicrotasks();
      expect(notes).toEqual([[], []]);
      flush();
    }),
  );
});
