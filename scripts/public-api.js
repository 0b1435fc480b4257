// Prints the public types of the built package: every export, and every type that one of them mentions.
// Run by itself, it rewrites the snapshot that the tests compare.
import { readFileSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';

export const SNAPSHOT = 'test/package/public-api.txt';

export function publicApi() {
  const entries = Object.entries(JSON.parse(readFileSync('package.json', 'utf8')).exports)
    .filter(([, target]) => target.import)
    .map(([name, target]) => [`rxjs-sluice${name.slice(1)}`, resolve(target.import.types)]);
  const program = ts.createProgram(
    entries.map(([, file]) => file),
    { module: ts.ModuleKind.NodeNext, types: [] },
  );
  const checker = program.getTypeChecker();
  const printer = ts.createPrinter({ removeComments: true });
  const declarations = new Map();

  function collect(symbol) {
    const target = symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol;
    for (const node of target.declarations ?? []) {
      const file = node.getSourceFile();
      const isTopLevel = ts.isSourceFile(node.parent) || ts.isVariableDeclaration(node);
      if (!isTopLevel || file.fileName.includes('node_modules') || declarations.has(node)) continue;
      declarations.set(node, `${target.name} ${printer.printNode(ts.EmitHint.Unspecified, node, file)}`);
      const visit = child => {
        const mentioned = ts.isIdentifier(child) && checker.getSymbolAtLocation(child);
        if (mentioned) collect(mentioned);
        ts.forEachChild(child, visit);
      };
      visit(node);
    }
  }

  const lists = entries.map(([name, file]) => {
    const symbols = checker.getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(file)));
    symbols.forEach(collect);
    return `// ${name}\n${symbols
      .map(symbol => symbol.name)
      .sort()
      .join('\n')}`;
  });
  const nameOf = text => text.slice(0, text.indexOf(' '));
  const types = [...declarations.values()].sort((a, b) => nameOf(a).localeCompare(nameOf(b), 'en'));
  return `${[...lists, '// Types', ...types.map(text => text.slice(nameOf(text).length + 1))].join('\n\n')}\n`;
}

if (process.argv[1] === fileURLToPath(import.meta.url)) writeFileSync(SNAPSHOT, publicApi());
