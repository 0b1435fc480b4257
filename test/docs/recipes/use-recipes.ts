import { mkdtemp, rm, writeFile } from 'node:fs/promises';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { useCleanUp } from '../../helpers/servers.js';
import { settle } from '../../helpers/virtual-time.js';
import { extractBlocks } from '../blocks.js';

/** Call inside `describe`. `recipe(slug, test)` runs one recipe of the page, and one that is left out fails. */
export function useRecipes(page) {
  const files = new Map(extractBlocks(page).map(file => [basename(file, '.ts'), file]));
  const untried = new Set(files.keys());
  const cleanUp = useCleanUp();
  it(`everything in ${page} is run`, () => expect([...untried]).toEqual([]));

  return {
    cleanUp,
    recipe(name, test) {
      untried.delete(name);
      it(name, async () => test(await import(pathToFileURL(files.get(name)).href)));
    },
    /** For a recipe that the spec runs in a browser: its path, quoted for an `import`. */
    moduleOf(name) {
      untried.delete(name);
      return JSON.stringify(files.get(name));
    },
    async tempFile(text) {
      const folder = await mkdtemp(join(tmpdir(), 'sluice-recipe-'));
      cleanUp(() => rm(folder, { recursive: true }));
      await writeFile(join(folder, 'file'), text);
      return join(folder, 'file');
    },
    fakeTime() {
      jasmine.clock().install().mockDate();
      cleanUp(() => jasmine.clock().uninstall());
      return async duration => (await settle(), jasmine.clock().tick(duration), settle());
    },
  };
}

/** Wraps work so that `peak` is the most that ran at once. */
export function gauge() {
  const meter = async work => {
    meter.peak = Math.max(meter.peak, ++meter.running);
    return work().finally(() => meter.running--);
  };
  return Object.assign(meter, { running: 0, peak: 0 });
}
