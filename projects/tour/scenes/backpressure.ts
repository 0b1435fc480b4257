import { Readable } from 'node:stream';
import { count, from, lastValueFrom, type Observable } from 'rxjs';
import { batchWindow, concurrentMap, pull, Valve } from 'rxjs-sluice';
import type { City } from '../api.js';
import { getJson, type Scene, type Way } from '../scene.js';

const ROWS = 30_000;
const BATCH = 500;
const BATCHES_AHEAD = 8;

const readingWith =
  (read: (rows: Readable, valve: Valve) => Observable<number>): Way[1] =>
  async (server, timeline) => {
    let [inMemory, peak] = [0, 0];
    function* rows(): Generator<number> {
      for (let id = 0; id < ROWS; id++) {
        peak = Math.max(peak, ++inMemory);
        if (id % BATCH === 0) timeline.mark('read');
        yield id;
      }
    }
    const upload = (ids: number[]): Promise<void> =>
      timeline.track('uploading', async () => {
        const saved = await getJson<City[]>(`${server}/api/cities?ids=${ids.join()}`);
        inMemory -= saved.length;
      });

    const valve = new Valve({ highWaterMark: BATCHES_AHEAD });
    await lastValueFrom(
      read(Readable.from(rows()), valve).pipe(
        batchWindow({ maxSize: BATCH }),
        concurrentMap(upload, { concurrency: 2, valve }),
        count(),
      ),
    );
    // The stream itself reads a few rows ahead.
    return {
      figures: `at most ${peak} of ${ROWS} rows in memory`,
      holds: inMemory === 0 && peak < (BATCHES_AHEAD + 1) * BATCH,
    };
  };

export const backpressure: Scene = {
  title: 'A fast stream into a slow API',
  promise: 'the backlog stays bounded, and every row arrives',
  plain: ['from(rows)', readingWith(rows => from<AsyncIterable<number>>(rows))],
  sluice: ['pull(rows, valve)', readingWith(pull<number>)],
};
