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

  it("ask no more of a user's stand-in for a Task or a Mutation", () => {
    const api = readFileSync('test/package/public-api.txt', 'utf8');
    const standIn = (name, type) => {
      const [body] = new RegExp(`^export interface ${name}\\b.*?^}`, 'ms').exec(api);
      const members = [...body.matchAll(/^ {4}(?:readonly )?(\w+)/gm)].map(([, member]) => `'${member}'`);
      return `export const as${name} = (standIn: Pick<${type}, ${members.join(' | ')}>): ${type} => standIn;`;
    };
    const lines = [
      "import type { Task } from 'rxjs-sluice';",
      "import type { Mutation } from 'rxjs-sluice/angular';",
      standIn('Task', 'Task'),
      // The first release had none.
      api.includes('interface Mutation<') ? standIn('Mutation', 'Mutation<string, number>') : '',
    ];
    writeFileSync('test/package/stand-ins.ts', lines.join('\n'));
    expect(typeErrors(['test/package/stand-ins.ts'])).toEqual([]);
  });
});
