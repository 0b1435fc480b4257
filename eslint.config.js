import js from '@eslint/js';
import { createTypeScriptImportResolver } from 'eslint-import-resolver-typescript';
import imports from 'eslint-plugin-import-x';
import rxjs from 'eslint-plugin-rxjs-x';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import ts from 'typescript-eslint';

/** Imports point one way: entry points → queue → operators → limiter, task, flow → support. */
function forbid(files, folders, ...more) {
  const patterns = [
    { group: ['rxjs/*', 'node:*'], message: "Only RxJS's public API, and nothing from Node." },
    ...folders.map(folder => ({ group: [`**/${folder}/*`], message: 'That is a higher layer.' })),
    ...more,
  ];
  return { files, rules: { 'no-restricted-imports': ['error', { patterns }] } };
}
const ENTRIES = ['http', 'websocket', 'redis', 'tabs', 'angular'];

export default defineConfig(
  { ignores: ['dist', 'build', 'reports', '.stryker-tmp'] },
  js.configs.recommended,
  {
    files: ['**/*.{js,cjs,mjs}', 'test/**/*.ts'],
    languageOptions: { globals: { ...globals.node, ...globals.browser, ...globals.jasmine } },
  },
  {
    files: ['test/**/*.{ts,mts,cts}'],
    extends: [ts.configs.recommended],
    rules: {
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', varsIgnorePattern: '^_' }],
      '@typescript-eslint/no-unused-expressions': ['error', { allowShortCircuit: true, allowTernary: true }],
    },
  },
  {
    files: ['src/**/*.ts', 'projects/**/*.ts'],
    extends: [ts.configs.strictTypeChecked, rxjs.configs.recommended],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-confusing-void-expression': 'off',
      '@typescript-eslint/restrict-template-expressions': ['error', { allowNumber: true }],
      // `warnOfSurplus` reads `arguments`, since a rest parameter would let the surplus compile.
      'prefer-rest-params': 'off',
      // What users throw or reject with is passed on as it is.
      '@typescript-eslint/prefer-promise-reject-errors': [
        'error',
        { allowThrowingUnknown: true, allowThrowingAny: true },
      ],
    },
  },
  {
    files: ['src/**/*.ts'],
    plugins: { imports },
    settings: {
      ...imports.flatConfigs.typescript.settings,
      'import-x/resolver-next': [createTypeScriptImportResolver()],
    },
    rules: { 'imports/no-cycle': ['error', { includeTypes: true, ignoreExternal: true }] },
  },
  forbid(['src/**/*.ts'], []),
  forbid(['src/queue/**/*.ts'], ENTRIES),
  forbid(['src/operators/**/*.ts'], [...ENTRIES, 'queue']),
  forbid(['src/{limiter,task,flow}/**/*.ts'], [...ENTRIES, 'queue', 'operators']),
  forbid(['src/support/**/*.ts'], [...ENTRIES, 'queue', 'operators', 'limiter', 'task', 'flow']),
  forbid(['src/limiter/{scheduling,rate,store}/*.ts'], [...ENTRIES, 'queue', 'operators', 'calls', 'watching'], {
    group: ['rxjs'],
    message: 'The scheduling core takes a clock, and knows nothing of RxJS.',
  }),
);
