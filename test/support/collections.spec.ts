import fc from 'fast-check';
import { backoff } from '../../src/support/backoff.js';
import { Deque } from '../../src/support/deque.js';
import { leave, RankedQueue } from '../../src/support/ranked-queue.js';

describe('Deque', () => {
  it('behaves as an array does, through growing and shrinking', () => {
    const bursts = fc.array(fc.integer({ min: -400, max: 400 }), { maxLength: 20 });
    const property = fc.property(bursts, sizes => {
      const [deque, model] = [new Deque(), []];
      let next = 0;
      for (const size of sizes) {
        for (let i = 0; i < size; i++) deque.push((model[model.length] = next++));
        for (let i = 0; i < -size && model.length > 0; i++) if (deque.shift() !== model.shift()) return false;
        if (deque.size !== model.length) return false;
      }
      return model.every(item => deque.shift() === item);
    });
    expect(() => fc.assert(property, { seed: 1 })).not.toThrow();
  });
});

describe('RankedQueue', () => {
  it('gives the lowest rank first and ties in order, whatever leaves out of turn', () => {
    const commands = fc.array(fc.tuple(fc.constantFrom('add', 'add', 'add', 'leave', 'shift'), fc.nat(9)), {
      maxLength: 200,
      size: 'max',
    });
    const property = fc.property(commands, list => {
      const queue = new RankedQueue();
      const model = [];
      const shift = () => {
        const { first } = queue;
        leave(first);
        return first?.item;
      };
      for (const [index, [command, number]] of list.entries()) {
        if (command === 'add') model.push(queue.add(index, number));
        if (command === 'leave') leave(model.splice((number * 7) % (model.length || 1), 1)[0]);
        model.sort((a, b) => a.rank - b.rank || a.item - b.item);
        if (command === 'shift' && shift() !== model.shift()?.item) return false;
      }
      return model.every(place => shift() === place.item) && !queue.first;
    });
    expect(() => fc.assert(property, { seed: 2 })).not.toThrow();
  });

  it('keeps items that arrive in order as one list, whichever of them leave', () => {
    const queue = new RankedQueue();
    const places = [];
    for (let item = 0; item < 12; item++) {
      places.push(queue.add(item));
      if (item % 3 === 2) leave(places[item]);
      if (item % 4 === 3) leave(places[item - 3]);
    }
    const items = [];
    for (let place = queue.first; place; place = place.left) items.push(place.item);
    expect(items).toEqual([1, 3, 6, 7, 9, 10]);
    expect(queue.add(12).parent.item).toBe(10);
  });
});

describe('backoff', () => {
  it('doubles up to its cap, and takes off at most half', () => {
    const random = spyOn(Math, 'random').and.returnValue(0);
    expect([1, 2, 3, 20, 5000].map(attempt => backoff(attempt))).toEqual([200, 400, 800, 30_000, 30_000]);
    random.and.returnValue(1);
    expect(backoff(2)).toBe(200);
  });
});
