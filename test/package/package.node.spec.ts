import { readdirSync, readFileSync } from 'node:fs';
import { SourceMap } from 'node:module';
import { dirname, join } from 'node:path';
import ts from 'typescript';
import { bundle, bundles } from '../../projects/bench/size.js';
import { publicApi, SNAPSHOT } from '../../scripts/public-api.js';
import { typeErrors } from '../helpers/type-check.js';

const read = path => readFileSync(path, 'utf8');
const DECLARATION = /^(?:export )?(?:declare )?(?:abstract )?(?:class|const|function|interface|type) (\w+)/gm;

const declarationFiles = () =>
  readdirSync('dist', { recursive: true, encoding: 'utf8' })
    .filter(name => name.endsWith('.d.ts'))
    .map(name => join('dist', name));

/** The text that a map gives as the origin of this place in a built file. */
function originOf(file, index) {
  const before = read(file).slice(0, index).split('\n');
  const map = new SourceMap(JSON.parse(read(`${file}.map`)));
  const { originalSource, originalLine, originalColumn } = map.findEntry(before.length - 1, before.at(-1).length);
  const source = read(join(dirname(file), originalSource));
  return source.split('\n')[originalLine].slice(originalColumn);
}

describe('the built package', () => {
  it('infers its types', () => {
    expect(typeErrors(['test/package/inference.ts'])).toEqual([]);
  });

  it('has the public types of its snapshot (`npm run api` rewrites it), and no `any` among them', () => {
    const api = publicApi();
    expect(api.split('\n')).toEqual(readFileSync(SNAPSHOT, 'utf8').split(/\r?\n/));
    expect(api).not.toMatch(/\bany\b/);
  });

  it('declares nothing internal', () => {
    const snapshot = read(SNAPSHOT);
    const isPublic = name => new RegExp(`(class|function|interface|type) ${name}\\b|^${name}:`, 'm').test(snapshot);
    const text = declarationFiles().map(read).join('\n');
    const names = [...text.matchAll(DECLARATION)].map(([, name]) => name);
    expect(names).toContain('Limiter');
    expect(names.filter(name => !isPublic(name))).toEqual([]);
    expect(text.match(/@internal|\b(Dispatcher|StoreLink|Attachment|GATE|SHARE|REENTER)\b/g)).toBeNull();
  });

  it('has declarations that compile without skipLibCheck', () => {
    const files = declarationFiles();
    const { ModuleKind, ScriptTarget } = ts;
    const options = { strict: true, target: ScriptTarget.ES2022, module: ModuleKind.NodeNext, types: [] };
    const program = ts.createProgram(files, options);
    const errors = files.flatMap(file => program.getSemanticDiagnostics(program.getSourceFile(file)));
    expect(errors.map(({ file, messageText }) => [file.fileName, messageText])).toEqual([]);
  });

  it('maps each declaration to its place in src', () => {
    const lost = declarationFiles().flatMap(file =>
      [...read(file).matchAll(DECLARATION)]
        .filter(({ 0: head, 1: name, index }) => !originOf(file, index + head.length - name.length).startsWith(name))
        .map(([, name]) => `${file}: ${name}`),
    );
    expect(lost).toEqual([]);
  });

  for (const build of ['esm', 'cjs']) {
    it(`maps its ${build} code to src`, () => {
      const file = `dist/${build}/limiter/limiter.js`;
      expect(originOf(file, read(file).indexOf('pauseFor(duration'))).toMatch(/^pauseFor\(duration: number/);
    });
  }

  it('bundles Limiter with no operator', async () => {
    const named = bundles.filter(({ budget }) => budget);
    const texts = await Promise.all(named.map(async ({ imports }) => (await bundle(imports)).text));
    expect(named.filter((_, index) => texts[index].includes('whenIdle')).map(({ name }) => name)).toEqual([
      'Limiter',
      'provideThrottle',
    ]);
  });

  it('adds no more than 8 kB to Limiter with its tabs entry', async () => {
    const limiter = "export { Limiter } from 'rxjs-sluice';";
    const [alone, both] = await Promise.all([bundle(limiter), bundle(`${limiter} export * from 'rxjs-sluice/tabs';`)]);
    expect(both.kB - alone.kB).toBeLessThanOrEqual(8);
  });

  for (const { name, imports, budget, ceiling = budget } of bundles.filter(entry => entry.budget)) {
    it(`does not grow past ${ceiling} kB for ${name}`, async () => {
      expect((await bundle(imports)).kB).toBeLessThanOrEqual(ceiling);
    });
  }
});
