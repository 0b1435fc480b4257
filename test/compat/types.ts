// Copied among the released specs, where it stands in for the one public part of package.node.spec.ts.
import { readFileSync, writeFileSync } from 'node:fs';
import { typeErrors } from '../helpers/type-check.js';

describe('the released types', () => {
  it('are inferred as they were', () => {
    expect(typeErrors(['test/package/inference.ts'])).toEqual([]);
  });

  it('are all still exported', () => {
    const lists = readFileSync('test/package/public-api.txt', 'utf8').matchAll(/^\/\/ (rxjs-sluice.*)\n([\w\n]+)/gm);
    const imports = [...lists].map(
      ([, entry, names]) => `import type { ${names.trim().split('\n')} } from '${entry}';`,
    );
    writeFileSync('test/package/exports.ts', imports.join('\n'));
    expect(imports.length).toBe(Number(process.env.ENTRY_COUNT));
    expect(typeErrors(['test/package/exports.ts'])).toEqual([]);
  });
});
