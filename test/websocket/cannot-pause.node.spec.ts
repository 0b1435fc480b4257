import { runScript } from '../helpers/child.js';

describe("a socket's valve", () => {
  const warningsOf = (...args) => runScript(new URL('../fixtures/socket-without-pause.ts', import.meta.url), args);

  for (const [reader, kind] of [
    ['fromSocket', 'an old ws'],
    ['connectSocket', 'an old ws'],
    ['connectSocket', 'a standard socket'],
  ]) {
    it(`warns once as it closes, in ${reader} on ${kind}, which cannot pause`, async () => {
      const after = [jasmine.stringMatching(/valve has closed, but the socket cannot pause.*ws 8\.3.*maxQueue/)];
      expect(await warningsOf(reader, kind)).toEqual({ before: [], after });
    });
  }

  it('is silent on a ws that can pause', async () => {
    expect(await warningsOf('fromSocket', 'ws')).toEqual({ before: [], after: [] });
  });
});
