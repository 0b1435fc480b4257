import { mkdtemp, readFile, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { lastValueFrom, mergeMap, range, type OperatorFunction } from 'rxjs';
import { serialQueue } from 'rxjs-sluice';
import type { City } from '../api.js';
import { getJson, type Scene, type Way } from '../scene.js';

const EDITS = 6;

const editingWith =
  (mapper: (edit: (id: number) => Promise<void>) => OperatorFunction<number, void>): Way[1] =>
  async (server, timeline) => {
    const folder = await mkdtemp(join(tmpdir(), 'sluice-tour-'));
    const file = join(folder, 'visited.txt');
    const addCity = (id: number): Promise<void> =>
      timeline.track(`edit ${id}`, async () => {
        const before = await readFile(file, 'utf8');
        const { name } = await getJson<City>(`${server}/api/city?id=${id}`);
        await writeFile(file, `${before}${name}\n`);
      });

    try {
      await writeFile(file, '');
      await lastValueFrom(range(EDITS).pipe(mapper(addCity)));
      const kept = (await readFile(file, 'utf8')).split('\n').filter(Boolean);
      return {
        figures: `after ${EDITS} edits the file holds: ${kept.join(', ')}`,
        holds: kept.length === EDITS,
      };
    } finally {
      await rm(folder, { recursive: true });
    }
  };

export const fileEdits: Scene = {
  title: 'Read-modify-write edits of one file',
  promise: 'no edit is lost',
  plain: ['mergeMap(edit)', editingWith(edit => mergeMap(edit))],
  sluice: ['serialQueue(edit)', editingWith(serialQueue)],
};
