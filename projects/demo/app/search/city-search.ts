import { HttpClient } from '@angular/common/http';
import { Component, inject, model, signal } from '@angular/core';
import { typeaheadSignal } from 'rxjs-sluice/angular';
import type { City } from '../../../tour/api.js';
import { CityCombobox } from './city-combobox.js';

@Component({
  selector: 'app-city-search',
  imports: [CityCombobox],
  template: `<app-city-combobox
    [state]="cities()"
    [(text)]="text"
    (entered)="enters.set(enters() + 1)"
    (retried)="retries.set(retries() + 1)"
  />`,
})
export class CitySearch {
  readonly #http = inject(HttpClient);
  readonly text = model('');
  readonly enters = signal(0);
  readonly retries = signal(0);

  /** `{ status, query, results, error }`. New text cancels the request for the old. */
  readonly cities = typeaheadSignal(this.text, q => this.#http.get<City[]>('/api/search', { params: { q } }), {
    debounce: 250,
    flushOn: this.enters, // Enter does not wait for the debounce
    refresh: this.retries,
  });
}
