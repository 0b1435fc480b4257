import { Limiter } from '../../src/index.js';
import { spin, upTo, watch } from '../helpers/record.js';
import { settle } from '../helpers/virtual-time.js';
import { notesOf, SYNCHRONOUS_WAITS } from '../helpers/waits.js';

describe("Jasmine's clock", () => {
  for (const [what, program] of Object.entries(SYNCHRONOUS_WAITS)) {
    for (const isAfterAwait of [false, true]) {
      it(`drives ${what}${isAfterAwait ? ', after an await' : ''}`, async () => {
        const clock = jasmine.clock().install();
        try {
          clock.mockDate();
          const notes = notesOf(program);
          if (isAfterAwait) await undefined;
          clock.tick(300);
          expect(notes).toEqual(program.notes);
        } finally {
          clock.uninstall();
        }
      });
    }
  }

  it('drives a checkpoint that has paused', async () => {
    await settle();
    let result;
    jasmine.clock().withMock(() => {
      result = watch(new Limiter().run(task => (spin(9), task.checkpoint())));
      jasmine.clock().tick(0);
    });
    for (const _ of upTo(20)) await undefined;
    expect(result.state).toBe('fulfilled');
  });
});
