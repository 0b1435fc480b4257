// Copied among the released specs, where it stands in for the one public part of package.node.spec.ts.
import { readFileSync, writeFileSync } from 'node:fs';
import { typeErrors } from '../helpers/type-check.js';

describe('the released types', () => {
  it('are inferred as they were', () => {
    expect(typeErrors(['test/package/inference.ts'])).toEqual([]);
  });

  it('are all still exported', () => {
    const lists = readFileSync('test/package/public-api.txt', 'utf8').matchAll(/^\/\/ (rxjs-sluice.*)\n([\w\n]+)/gm);
    const files = [...lists].map(([, entry, names], index) => {
      const file = `test/package/exports-${index}.ts`;
      writeFileSync(file, `import type { ${names.trim().split('\n')} } from '${entry}';`);
      return file;
    });
    expect([files.length, typeErrors(files)]).toEqual([Number(process.env.ENTRY_COUNT), []]);
  });
});
