import './test-bed.js';
import { lastValueFrom, range } from 'rxjs';
import { concurrentMap } from '../../src/index.js';
import { watchSlices } from '../helpers/slices.js';

describe('task.checkpoint under zone.js', () => {
  it('gives way about every 8 ms, however many tasks wait at it', async () => {
    let now = -1e9;
    spyOn(performance, 'now').and.callFake(() => now);
    const slices = watchSlices();
    const work = async (_value, _index, task) => {
      await task.checkpoint();
      now++;
      slices[slices.length - 1]++;
    };
    await lastValueFrom(range(200).pipe(concurrentMap(work)));
    expect(slices.length).toBeGreaterThan(10);
    expect(Math.max(...slices)).toBeLessThanOrEqual(16);
  });
});
