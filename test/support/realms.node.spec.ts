import { runInNewContext } from 'node:vm';
import { batchLoader } from '../../src/index.js';
import { encode } from '../../src/websocket/socket/codec.js';

describe('what another realm has made, as under Jest', () => {
  it('fails the key of a batchLoader if it is an error, and is not cached', async () => {
    const error = runInNewContext('new TypeError("no such file")');
    const cache = new Map();
    const get = batchLoader(() => [error, 2], { cache });
    expect(await Promise.allSettled([get('a'), get('b')])).toEqual([
      { status: 'rejected', reason: error },
      { status: 'fulfilled', value: 2 },
    ]);
    expect([...cache.keys()]).toEqual(['b']);
  });

  it('fails that key if it is a DOMException, which has a tag of its own', async () => {
    const error = runInNewContext('Object.assign(new Error("aborted"), { [Symbol.toStringTag]: "DOMException" })');
    await expectAsync(batchLoader(() => [error])('a')).toBeRejectedWith(error);
  });

  it('answers that key if it only has the fields of an error', async () => {
    const row = runInNewContext('({ name: "Error", message: "a line of a log", stack: "" })');
    expect(await batchLoader(() => [row])('a')).toBe(row);
  });

  it('answers a batch by key if it is a Map', async () => {
    const get = batchLoader(() => runInNewContext('new Map([["b", 2], ["a", 1]])'));
    expect(await Promise.all([get('a'), get('b')])).toEqual([1, 2]);
  });

  it('goes to a socket as a copy of its bytes if it is an ArrayBuffer', () => {
    const bytes = runInNewContext('new Uint8Array([1, 2, 3])');
    const frame = encode(bytes.buffer);
    bytes.fill(0);
    expect([...new Uint8Array(frame as ArrayBuffer)]).toEqual([1, 2, 3]);
  });
});
