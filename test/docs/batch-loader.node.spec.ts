import { pathToFileURL } from 'node:url';
import { extractBlocks } from './blocks.js';

describe("batchLoader's guide", () => {
  it('loads with arguments in one batch for each kind, and gives each caller its own rows', async () => {
    const file = extractBlocks('docs/guide/batch-loader.md').find(file => file.endsWith('loads-with-arguments.ts'));
    const { loaderByKind } = await import(pathToFileURL(file).href);
    const batches = [];
    const postsOf = loaderByKind(async (users, { status }) => {
      batches.push(`${status} of ${users}`);
      if (status === 'lost') throw new Error('No such status.');
      return users.map(user => `${status} ${user}`);
    });

    const lost = postsOf(7, { status: 'lost' }).catch(error => error.message);
    const posts = [7, 8, 7].flatMap(user => ['draft', 'published'].map(status => postsOf(user, { status })));
    expect((await Promise.all(posts)).join()).toBe('draft 7,published 7,draft 8,published 8,draft 7,published 7');
    expect([await lost, await postsOf(9, { status: 'draft' })]).toEqual(['No such status.', 'draft 9']);
    expect(batches).toEqual(['lost of 7', 'draft of 7,8', 'published of 7,8', 'draft of 9']);
  });
});
