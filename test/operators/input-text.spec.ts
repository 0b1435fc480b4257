import { inputText } from '../../src/index.js';
import { record } from '../helpers/record.js';

describe('inputText', () => {
  const box = () =>
    typeof document === 'undefined' ? Object.assign(new EventTarget(), { value: '' }) : document.createElement('input');

  /** A string is typed; anything in brackets is a composition event. */
  const play = (options, script) => {
    const element = box();
    const log = record(inputText(element, options));
    for (const step of script) {
      if (!step.startsWith('[')) element.value = step;
      element.dispatchEvent(new Event(step.startsWith('[') ? `composition${step.slice(1, -1)}` : 'input'));
    }
    return log.values;
  };

  it('gives the text at each input, even the same text twice', () => {
    expect(play(undefined, ['a', '<b>&"', '<b>&"'])).toEqual(['a', '<b>&"', '<b>&"']);
  });

  it("gives a Korean syllable that is left composing with 'live', the default, but not with 'wait'", () => {
    const script = ['[start]', 'ㅅ', '서'];
    expect(play({ composing: 'live' }, script)).toEqual(['ㅅ', '서']);
    expect(play({}, script)).toEqual(['ㅅ', '서']);
    expect(play({ composing: 'wait' }, script)).toEqual([]);
  });

  it('gives composed text once, whichever side of compositionend the input falls on', () => {
    for (const composing of ['live', 'wait']) {
      expect(play({ composing }, ['[start]', '서', '[end]'])).toEqual(['서']);
      expect(play({ composing }, ['[start]', '서', '[end]', '서', '서!'])).toEqual(['서', '서!']);
      expect(play({ composing }, ['[start]', '서', '[end]', '[start]', '서', '[end]'])).toEqual(['서', '서']);
    }
  });

  it('waits for a composition that began before it listened', () => {
    const element = box();
    const log = record(inputText(element, { composing: 'wait' }));
    element.dispatchEvent(Object.assign(new Event('input'), { isComposing: true }));
    expect(log.values).toEqual([]);
  });

  it('removes every listener that it added', () => {
    const element = box();
    const [add, remove] = ['addEventListener', 'removeEventListener'].map(name => spyOn(element, name));
    record(inputText(element)).unsubscribe();
    expect(remove.calls.allArgs()).toEqual(add.calls.allArgs());
  });
});
