import { Limiter } from '../../src/index.js';
import { SharedStore } from '../../src/limiter/store/shared-store.js';

describe('the shell that all stores share', () => {
  const NAMES = { store: 'TestStore', place: 'the test' };

  it('names a missing name', () => {
    expect(() => new SharedStore(NAMES, '')).toThrowError(/TestStore: name must be a non-empty string/);
    expect(() => new SharedStore(NAMES, 7)).toThrowError(TypeError);
  });

  it('makes a link for each limiter, closes them all, and then takes no other', async () => {
    const shell = new SharedStore(NAMES, 'api');
    const newLink = () => jasmine.createSpyObj(['configure', 'afterRound', 'close']);
    const store = { connect: limiter => shell.connect(limiter, newLink) };
    new Limiter({ store });
    new Limiter({ store });
    const links = shell.openLinks();
    await shell.close();
    expect(links.map(link => link.close.calls.count())).toEqual([1, 1]);
    expect(() => new Limiter({ store })).toThrowError('TestStore: the store is closed');
  });
});
