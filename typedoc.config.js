// `npm run docs` builds the site into build/docs. A public member with no comment fails it, and so does a dead link.
import { readFileSync } from 'node:fs';
import { matchGitHubAnchors, SECTIONS } from './scripts/docs-plugin.js';

const entries = Object.values(JSON.parse(readFileSync('package.json', 'utf8')).exports);

export default {
  // The built declarations, so that the site shows just what users' editors do.
  entryPoints: entries.filter(entry => entry.import).map(entry => entry.import.types),
  tsconfig: 'tsconfig.docs.json',
  projectDocuments: ['docs/**/*.md', 'CONTRIBUTING.md'],
  out: 'build/docs',
  plugin: ['typedoc-plugin-missing-exports', './scripts/docs-plugin.js'],
  // Types such as `HeartbeatOptions` cannot be imported, but users fill them in.
  internalModule: 'Supporting types',
  markdownItLoader: matchGitHubAnchors,
  includeVersion: true,
  excludeExternals: true,
  disableSources: true,
  includeHierarchySummary: false,
  // The build checks the types.
  skipErrorChecking: true,
  navigation: { includeGroups: true, includeFolders: false },
  groupOrder: [...Object.values(SECTIONS), 'Functions', 'Classes', '*'],
  sort: ['kind', 'instance-first', 'alphabetical'],
  headings: { readme: false },
  customCss: 'scripts/docs.css',
  locales: { en: { kind_plural_module: 'API' } },
  searchInComments: true,
  searchInDocuments: true,
  validation: { notDocumented: true, invalidLink: true, invalidPath: true, rewrittenLink: true },
  // Parts of a type that are explained by the comment around them.
  intentionallyNotDocumented: [
    ...['type', 'key', 'duration', 'error'].map(field => `rxjs-sluice.LimiterEvent.__type.${field}`),
    'rxjs-sluice.Supporting types.Disposal.__type.dispose',
    'rxjs-sluice.TaskQueueOptions.__type.mode',
    'rxjs-sluice/redis.Supporting types.RedisClient.__type.duplicate',
    'rxjs-sluice/redis.Supporting types.RedisClient.__type.evalSha',
    'rxjs-sluice/websocket.ConnectSocketOptions.WebSocket.__type',
    // `Omit` makes this method a property, and its comment stays on the signature.
    'rxjs-sluice.TypeaheadOptions.onState',
    'rxjs-sluice/angular.TypeaheadSignalOptions.onState',
  ],
  treatWarningsAsErrors: true,
};
