import { DecimalPipe } from '@angular/common';
import { Component, computed, input, linkedSignal, model, output, signal } from '@angular/core';
import type { TypeaheadState } from 'rxjs-sluice';
import type { City } from '../../../tour/api.js';
import { why } from '../why.js';

const NONE = -1;

@Component({
  selector: 'app-city-combobox',
  imports: [DecimalPipe],
  templateUrl: './city-combobox.html',
})
export class CityCombobox {
  readonly state = input.required<TypeaheadState<City[]>>();
  readonly text = model.required<string>();
  readonly entered = output();
  readonly retried = output();

  readonly chosen = signal<City | undefined>(undefined);
  readonly isDismissed = signal(false);
  readonly cities = computed(() => this.state().results ?? []);
  readonly isOpen = computed(() => !this.isDismissed() && this.cities().length > 0);
  readonly active = linkedSignal({ source: this.cities, computation: () => NONE });

  readonly message = computed(() => {
    const [{ status, query, error }, chosen, { length }] = [this.state(), this.chosen(), this.cities()];
    if (chosen) return `${chosen.name}, ${chosen.country}: ${chosen.population.toLocaleString('en')} people`;
    if (status === 'idle') return 'Type to search the cities of the world.';
    if (status === 'loading') return 'Searching…';
    if (status === 'error') return `The search failed: ${why(error)}.`;
    return length > 0
      ? `${length} ${length > 1 ? 'results' : 'result'} for “${query}”`
      : `No city begins with “${query}”`;
  });

  onInput(text: string): void {
    this.text.set(text);
    this.chosen.set(undefined);
    this.isDismissed.set(false);
  }

  onKey(event: KeyboardEvent): void {
    if (event.isComposing) return;
    if (event.key === 'ArrowDown' || event.key === 'ArrowUp') this.#move(event.key === 'ArrowDown' ? 1 : -1);
    else if (event.key === 'Enter' && this.isOpen() && this.active() !== NONE)
      this.choose(this.cities()[this.active()]);
    else if (event.key === 'Enter') this.entered.emit();
    else if (event.key === 'Escape' && this.isOpen()) this.#dismiss();
    else if (event.key === 'Escape') this.onInput('');
    else return;
    event.preventDefault();
  }

  choose(city: City): void {
    this.text.set(city.name);
    this.chosen.set(city);
    this.#dismiss();
  }

  /** The list is part of the page and covers nothing, so it stays. */
  leave(): void {
    this.active.set(NONE);
  }

  #dismiss(): void {
    this.isDismissed.set(true);
    this.active.set(NONE);
  }

  #move(by: number): void {
    const { length } = this.cities();
    this.isDismissed.set(false);
    if (length > 0)
      this.active.update(index => (index === NONE && by < 0 ? length - 1 : (index + by + length) % length));
  }
}
