import { upTo } from '../helpers/record.js';
import { testBench } from './test-bench.js';

describe('a caller that joins a waiting dedupe call', () => {
  const orderAfter = async (joins, options?, first?) => {
    const { time, submit, names } = testBench({ concurrency: 1, ...options });
    submit('running', undefined, 10);
    for (const id of upTo(5)) submit(id, { dedupe: id, key: options?.perKey && id, ...first }, 10);
    for (const [id, priority] of joins) submit('again', { dedupe: id, priority });
    await time.advance();
    return names.slice(1);
  };

  for (const options of [{}, { aging: 1000 }, { perKey: { concurrency: 1 } }]) {
    it(`raises it to its own priority, given ${JSON.stringify(options)}`, async () => {
      expect(await orderAfter([[4, 9]], options)).toEqual([4, 0, 1, 2, 3]);
    });
  }

  it('never lowers it, and leaves it its age among equals', async () => {
    const joins = [[3, 9], [3, 0], [1, 9], [0, 1]]; // prettier-ignore
    expect(await orderAfter(joins, {}, { priority: 2 })).toEqual([1, 3, 0, 2, 4]);
  });
});
