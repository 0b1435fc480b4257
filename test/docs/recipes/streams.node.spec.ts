import { Piscina } from 'piscina';
import { lastValueFrom, Subject } from 'rxjs';
import { record, sleep, until, upTo } from '../../helpers/record.js';
import { startHttp } from '../../helpers/servers.js';
import { gauge, useRecipes } from './use-recipes.js';

describe('among the streams recipes,', () => {
  const { recipe, cleanUp, tempFile } = useRecipes('docs/recipes/streams.md');

  recipe('a-huge-csv-into-a-slow-api', async ({ importCsv }) => {
    const path = await tempFile(
      `\ufeffid,name\r\n${upTo(10_050)
        .map(id => `${id},"a, b"\r\n`)
        .join('')}`,
    );
    const upload = rows => sleep(1, rows.filter(row => row.id && row.name === 'a, b').length);
    expect(await importCsv(path, upload)).toBe(10_050);
    await expectAsync(importCsv(`${path}-missing`, upload)).toBeRejectedWithError(/ENOENT/);

    // The bad line comes in a later chunk of the file, while earlier batches still wait.
    const broken = await tempFile(
      `id,name\n${upTo(1000)
        .map(id => `${id},${'a'.repeat(100)}\n`)
        .join('')}one,too,many\n`,
    );
    const [started, uploaded] = [[], []];
    const slowly = async rows => (started.push(...rows), await sleep(50), uploaded.push(...rows));
    await expectAsync(importCsv(broken, slowly)).toBeRejectedWithError(/Invalid Record Length/);
    expect(uploaded.length).toBeGreaterThan(500);
    expect(uploaded).toEqual(started);
  });

  recipe('a-link-checker', async ({ brokenLinks }) => {
    const { url, stop } = await startHttp(
      (request, response) => request.url !== '/silent' && response.writeHead(Number(request.url.slice(1))).end(),
    );
    cleanUp(stop);
    const bars = [];
    const broken = await brokenLinks(
      ['200', '404', 'silent'].map(path => `${url}/${path}`),
      bar => bars.push(bar),
      1500,
    );
    expect(broken).toEqual([`${url}/404: Error: status 404`, jasmine.stringContaining('silent: TaskTimeoutError')]);
    expect(bars.at(-1)).toBe(`[${'#'.repeat(20)}] 3/3`);
  });

  recipe('work-that-cannot-yield', async ({ renderLatest }) => {
    const pool = new Piscina({
      filename: new URL('../../fixtures/spinning-worker.js', import.meta.url).href,
      maxThreads: 1,
    });
    cleanUp(() => pool.destroy());
    const scenes = new Subject();
    const log = record(renderLatest(scenes, pool));
    scenes.next('first');
    await until(() => log.values.length === 1);
    scenes.next('endless');
    await sleep(50);
    scenes.next('last');
    await until(() => log.values.length === 2);
    expect(log.values).toEqual(['drawn first', 'drawn last']);
  });

  recipe('tasks-with-dependencies-and-groups', async ({ runSteps }) => {
    const database = gauge();
    const steps = [
      { name: 'sum', after: ['a', 'b'], run: async inputs => inputs.get('a') + inputs.get('b') },
      { name: 'a', group: 'database', run: () => database(() => sleep(5, 1)) },
      { name: 'b', group: 'database', run: () => database(() => sleep(5, 2)) },
    ];
    expect([await lastValueFrom(runSteps(steps)), database.peak]).toEqual([3, 1]);
  });

  recipe('testing-with-marbles-and-fake-timers', ({ withMarbles, withFakeTimers }) => {
    withMarbles();
    withFakeTimers();
  });
});
