import { readFileSync } from 'node:fs';

/** The examples of a page that begin with their path in an Angular app. */
export function appFilesOf(page) {
  const blocks = readFileSync(page, 'utf8').matchAll(/^```ts\r?\n\/\/ (src\/\S+)\r?\n(.*?)^```/gms);
  return [...blocks].map(([, path, code]) => ({ path, code }));
}
