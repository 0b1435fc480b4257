// Tells which of a release's spec files `npm test` no longer runs as they were released.
import { existsSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join, posix } from 'node:path';
import ts from 'typescript';

/** A quoted path, up to its first `${`. */
const PATH = /(?<=['"`])(\.\.?\/|test\/|docs\b|projects\/|README\.md)[\w./-]*/g;
const SUPPORT = /^(test|docs|projects|scripts)(\/|$)|^README\.md$/;
const isCode = path => /\.[cm]?[jt]s$/.test(path);

/** The files that a file of `root` imports or names, outside src. A folder stands for all that is in it. */
function filesNamedBy(root, file) {
  if (!isCode(file)) return [];
  const isFile = path => statSync(join(root, path), { throwIfNoEntry: false })?.isFile();
  const inFolder = path => readdirSync(join(root, path), { recursive: true }).map(name => posix.join(path, name));
  return (readFileSync(join(root, file), 'utf8').match(PATH) ?? [])
    .map(path => (path.startsWith('.') ? posix.join(file, '..', path) : path))
    .flatMap(path => [path, path.replace(/\.js$/, '.ts')])
    .filter(path => SUPPORT.test(path) && existsSync(join(root, path)))
    .flatMap(path => (isFile(path) ? path : inFolder(path).filter(isFile)));
}

const isCallOf = (node, ...names) => ts.isCallExpression(node) && names.includes(node.expression.getText());

/** A spec, or a declaration that stands between specs. Neither changes what the other specs do. */
function isAddition(node) {
  const owner = ts.findAncestor(node.parent, each => ts.isFunctionLike(each) || ts.isClassLike(each));
  if (owner && !isCallOf(owner.parent, 'describe')) return false;
  if (ts.isExpressionStatement(node)) return isCallOf(node.expression, 'it', 'describe');
  if (ts.isForOfStatement(node)) return isAddition(node.statement);
  if (ts.isBlock(node)) return node.statements.every(isAddition);
  if (ts.isImportDeclaration(node)) return !!node.importClause;
  return [ts.isImportSpecifier, ts.isVariableStatement, ts.isFunctionDeclaration].some(is => is(node));
}

const partsOf = node => node.getChildren().filter(part => !ts.isJSDoc(part) && part.kind !== ts.SyntaxKind.CommaToken);

function hasOnlyGained(old, current) {
  if (old.kind !== current.kind) return false;
  if (ts.isToken(old)) return old.getText() === current.getText();
  const unmatched = partsOf(old);
  for (const part of partsOf(current)) {
    if (unmatched.length > 0 && hasOnlyGained(unmatched[0], part)) unmatched.shift();
    else if (!isAddition(part)) return false;
  }
  return unmatched.length === 0;
}

/** Whether the `current` text of a file does all that the `old` one did, in the same words. */
export function stillHolds(file, old, current) {
  if (old === current) return true;
  // In a type test, comments are assertions.
  if (!isCode(file) || current.includes('@ts-') || old.includes('@ts-')) return false;
  return hasOnlyGained(...[old, current].map(text => ts.createSourceFile(file, text, ts.ScriptTarget.Latest, true)));
}

/** Whether a spec file of the tree in `release`, or a helper, fixture or page that it uses, differs in `today`. */
export function hasChanged(spec, release, today = '.') {
  const files = new Set([spec]);
  for (const file of files) {
    if (!existsSync(join(today, file))) return true;
    if (!stillHolds(file, ...[release, today].map(root => readFileSync(join(root, file), 'utf8')))) return true;
    for (const named of filesNamedBy(release, file)) files.add(named);
  }
  return false;
}
