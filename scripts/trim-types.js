// Cuts a build's declarations down to what its entry points mention. `stripInternal` hides the members of a public
// class. This hides the helpers that share a file with a public type, so that they need no tag.
import { decode, encode } from '@jridgewell/sourcemap-codec';
import { readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import ts from 'typescript';

const bindingsOf = statement => (statement.importClause?.namedBindings ?? statement.exportClause)?.elements;
const nameOf = statement => (statement.declarationList?.declarations[0] ?? statement).name?.text;

/** The name that this node refers to, if it is a reference. */
function mentionIn(node) {
  const isExpression = ts.isExpressionWithTypeArguments(node) || ts.isComputedPropertyName(node);
  const name = isExpression ? node.expression : (node.typeName ?? node.exprName ?? node.qualifier);
  return name?.getText().split('.')[0];
}

/** For each file that the entries lead to: its syntax tree, and the names in it that they need. */
function findPublic(entries) {
  const files = new Map();

  function open(path) {
    if (!files.has(path)) {
      const source = ts.createSourceFile(path, readFileSync(path, 'utf8'), ts.ScriptTarget.Latest, true);
      files.set(path, { source, names: new Set() });
    }
    return files.get(path);
  }

  function follow(path, specifier, name) {
    if (specifier.startsWith('.')) keep(join(dirname(path), specifier.replace(/\.js$/, '.d.ts')), name);
  }

  function keep(path, name) {
    const { source, names } = open(path);
    if (names.has(name)) return;
    names.add(name);
    const visit = node => {
      const mention = mentionIn(node);
      if (ts.isImportTypeNode(node)) follow(path, node.argument.literal.text, mention);
      else if (mention) keep(path, mention);
      ts.forEachChild(node, visit);
    };
    for (const statement of source.statements) {
      const binding = bindingsOf(statement)?.find(each => each.name.text === name);
      if (binding) follow(path, statement.moduleSpecifier.text, (binding.propertyName ?? binding.name).text);
      else if (nameOf(statement) === name) visit(statement);
    }
  }

  for (const path of entries) {
    for (const { name } of open(path).source.statements.flatMap(bindingsOf)) keep(path, name.text);
  }
  return files;
}

/** Removes whole lines, from the file and from its map alike, so that the map stays true. */
function trim(path, { source, names }) {
  const map = JSON.parse(readFileSync(`${path}.map`, 'utf8'));
  const mappings = decode(map.mappings);
  const lines = source.text.split('\n').map((text, index) => ({ text, segments: mappings[index] ?? [] }));
  const lineAt = position => source.getLineAndCharacterOfPosition(position).line;

  for (const statement of source.statements.toReversed()) {
    const [first, last] = [statement.getStart(source, true), statement.end].map(lineAt);
    const all = bindingsOf(statement);
    const used = all?.filter(({ name }) => names.has(name.text));
    if (all ? used.length === all.length : names.has(nameOf(statement))) continue;
    const list = `{ ${used?.map(binding => binding.getText()).join(', ')} }`;
    const rest = used?.length ? [{ text: statement.getText().replace(/\{.*\}/, list), segments: [] }] : [];
    lines.splice(first, last - first + 1, ...rest);
  }
  writeFileSync(path, lines.map(line => line.text).join('\n'));
  writeFileSync(`${path}.map`, JSON.stringify({ ...map, mappings: encode(lines.map(line => line.segments)) }));
}

export function trimTypes(folder, entries) {
  const files = findPublic(entries.map(entry => join(entry)));
  for (const name of readdirSync(folder, { recursive: true }).filter(each => each.endsWith('.d.ts'))) {
    const path = join(folder, name);
    if (files.has(path)) trim(path, files.get(path));
    else [path, `${path}.map`].forEach(each => rmSync(each));
  }
}
