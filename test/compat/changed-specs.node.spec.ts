import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { hasChanged } from './changed-specs.js';

describe("a release's spec file", () => {
  const SPEC = 'test/a/sum.spec.ts';
  const RELEASED = {
    [SPEC]: `
      import { sum } from '../../src/index.js';
      import { two } from '../helpers/numbers.js';
      describe('sum', () => {
        it('adds', () => {
          expect(sum(two, -2, { page: 'docs/sum.md' })).toBe(0);
        });
      });`,
    'test/helpers/numbers.ts': 'export const two = 2; export const run = name => load(`../fixtures/${name}.ts`);',
    'test/fixtures/big.ts': 'print(1);',
    'test/helpers/unused.ts': 'print(1);',
    'docs/sum.md': 'It adds.',
    'src/index.ts': 'export const sum = 1;',
  };

  function isReplayedAfter(file, from, to) {
    const root = mkdtempSync(join(tmpdir(), 'sluice-changed-'));
    const today = { ...RELEASED, [file]: from && RELEASED[file].replace(from, to) };
    try {
      for (const [tree, files] of Object.entries({ release: RELEASED, today })) {
        for (const [path, text] of Object.entries(files).filter(([, each]) => each)) {
          mkdirSync(dirname(join(root, tree, path)), { recursive: true });
          writeFileSync(join(root, tree, path), text);
        }
      }
      expect(today).not.toEqual(RELEASED);
      return hasChanged(SPEC, join(root, 'release'), join(root, 'today'));
    } finally {
      rmSync(root, { recursive: true });
    }
  }

  for (const [change, edit] of Object.entries({
    'it is gone': [SPEC],
    'a value differs': [SPEC, 'toBe(0)', 'toBe(1)'],
    'a sign differs': [SPEC, '-2', '+2'],
    'it passes a new option': [SPEC, '{ page', '{ exact: true, page'],
    'a spec has a new step': [SPEC, 'expect(', 'const done = prepare(); expect('],
    'it has a new hook': [SPEC, "it('adds'", "beforeEach(prepare); it('adds'"],
    'it has lost an assertion': [SPEC, /expect.*/, ''],
    'its helper differs': ['test/helpers/numbers.ts', '2', '3'],
    "its helper's fixture differs": ['test/fixtures/big.ts', '1', '2'],
    'its page differs': ['docs/sum.md', 'adds', 'sums'],
  })) {
    it(`is replayed if ${change}`, () => expect(isReplayedAfter(...edit)).toBeTrue());
  }

  for (const [change, edit] of Object.entries({
    'a new spec': [SPEC, "it('adds'", "for (const n of all) it('is new', () => n); it('adds'"],
    'a new import': [SPEC, '{ two }', '{ one, two }'],
    'a comment': [SPEC, 'describe', '/** Sums. */ describe'],
    'a new helper': ['test/helpers/numbers.ts', /^/, 'export const one = 1;'],
    'a helper that it does not use': ['test/helpers/unused.ts', '1', '2'],
    'the source': ['src/index.ts', '1', '2'],
  })) {
    it(`is left to npm test if the change is ${change}`, () => expect(isReplayedAfter(...edit)).toBeFalse());
  }
});
