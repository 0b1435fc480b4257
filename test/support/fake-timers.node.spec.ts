// Jest's and Vitest's fake timers are Sinon's, each with its own list of what to fake.
import FakeTimers from '@sinonjs/fake-timers';
import { firstValueFrom, of } from 'rxjs';
import { batchLoader, latestOnly, Limiter } from '../../src/index.js';
import { spin, upTo } from '../helpers/record.js';
import { notesOf, SYNCHRONOUS_WAITS, WAITS } from '../helpers/waits.js';

const TIMERS = ['setTimeout', 'clearTimeout', 'setInterval', 'clearInterval', 'setImmediate', 'clearImmediate', 'Date'];
const SET_UPS = {
  'Vitest 2': { toFake: TIMERS },
  'Vitest 3': { toFake: [...TIMERS, 'performance', 'hrtime'] },
  Jest: { toFake: [...TIMERS, 'performance', 'hrtime', 'nextTick', 'queueMicrotask'] },
  'Jest with jsdom': { toFake: [...TIMERS, 'performance', 'queueMicrotask'], hasMessages: false },
};

for (const [name, { toFake, hasMessages = true }] of Object.entries(SET_UPS)) {
  describe(`the fake timers of ${name}`, () => {
    async function withClock(test) {
      const { MessageChannel } = globalThis;
      const clock = FakeTimers.install({ toFake });
      if (!hasMessages) globalThis.MessageChannel = undefined;
      try {
        return await test(clock);
      } finally {
        globalThis.MessageChannel = MessageChannel;
        clock.uninstall();
      }
    }

    for (const [waits, advances] of [
      [WAITS, { tickAsync: clock => clock.tickAsync(300), runAllAsync: clock => clock.runAllAsync() }],
      [SYNCHRONOUS_WAITS, { tick: clock => clock.tick(300), runAll: clock => clock.runAll() }],
    ]) {
      for (const [what, program] of Object.entries(waits)) {
        it(`drive ${what}, by ${Object.keys(advances).join(' and ')}`, async () => {
          for (const [how, advance] of Object.entries(advances)) {
            const notes = await withClock(async clock => {
              const noted = notesOf(program);
              const advancing = advance(clock);
              if (advancing instanceof Promise) await advancing;
              return [...noted];
            });
            expect(notes).withContext(how).toEqual(program.notes);
          }
        });
      }
    }

    it("give 'live' the same times after a real feed's heavy draw, and after a test that left a value waiting", async () => {
      const program = WAITS["a value in 'live'"];
      await firstValueFrom(of(1).pipe(latestOnly(n => (spin(10), [n]), { mode: 'live' })));
      for (const _ of upTo(5)) {
        await withClock(() => void notesOf(program));
        const notes = await withClock(clock => {
          const noted = notesOf(program);
          return clock.tickAsync(100).then(() => noted);
        });
        expect(notes).toEqual(program.notes);
      }
    });

    it('need no advance for a wait that takes no time', async () => {
      const [limiter, { signal }] = [new Limiter({ concurrency: 1 }), new AbortController()];
      const results = await withClock(() =>
        Promise.all([
          firstValueFrom(of(0).pipe(latestOnly(n => [n], { mode: 'live' }))),
          batchLoader(keys => keys)(1),
          ...[2, 3].map(n => limiter.run(task => task.checkpoint().then(() => n), { signal })),
        ]),
      );
      expect(results).toEqual(upTo(4));
    });
  });
}
