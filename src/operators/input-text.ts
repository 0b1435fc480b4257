import { Observable } from 'rxjs';
import { check, checkOptions, oneOf } from '../support/checks.js';

/** The options of `inputText`. */
export interface InputTextOptions {
  /**
   * What happens while an input method is composing text. `'live'` (default) emits it, which a search box needs:
   * Korean leaves the last syllable composing, and Android keyboards whole words. `'wait'` emits once it is committed.
   */
  composing?: 'wait' | 'live';
}

/** An `<input>` or a `<textarea>`. */
export interface TextElement {
  /** The text in the box. */
  readonly value: string;
  /** Used for the `input`, `blur` and composition events. */
  addEventListener(type: string, listener: (event: { type: string }) => void): void;
  /** Called when the subscriber leaves. */
  removeEventListener(type: string, listener: (event: { type: string }) => void): void;
}

const EVENTS = ['input', 'compositionstart', 'compositionend', 'blur'];

interface TextEvent {
  type: string;
  isComposing?: boolean;
  inputType?: string;
}

/**
 * Emits an input's text each time the user changes it.
 *
 * @example
 * inputText(box).pipe(typeahead(findCities)).subscribe(render);
 */
export function inputText(element: TextElement, options: InputTextOptions = {}): Observable<string> {
  const isInput = (value: object): boolean => 'addEventListener' in value && 'value' in value;
  check('inputText', 'element', element, ['object', 'an input element', isInput]);
  checkOptions('inputText', options, { composing: oneOf('wait', 'live') });
  const waits = options.composing === 'wait';

  return new Observable(subscriber => {
    let isComposing = false;
    let composed: string | undefined;
    const onEvent = (event: TextEvent): void => {
      const { type } = event;
      if (type === 'blur' && !isComposing) return;
      isComposing = composesAfter(event, isComposing);
      if (type === 'compositionstart') composed = undefined;
      if (type === 'compositionstart' || (waits && isComposing)) return;
      // Browsers differ on whether `input` comes before or after `compositionend`, so a repeat there is skipped.
      const { value } = element;
      const isRepeat = value === composed;
      composed = isComposing || type !== 'input' ? value : undefined;
      if (!isRepeat) subscriber.next(value);
    };
    for (const type of EVENTS) element.addEventListener(type, onEvent);
    return () => EVENTS.forEach(type => element.removeEventListener(type, onEvent));
  });
}

/** `compositionend` does not always come, so leaving the box or plain typing ends a composition too. */
function composesAfter({ type, isComposing, inputType }: TextEvent, wasComposing: boolean): boolean {
  if (type !== 'input') return type === 'compositionstart';
  if (isComposing) return true;
  // Safari swaps the composed text for the final one in two events, and the text between them is not to be used.
  const isPlain = isComposing === false && !!inputType && !inputType.includes('Composition');
  return wasComposing && !isPlain;
}
