import { DecimalPipe } from '@angular/common';
import { HttpClient } from '@angular/common/http';
import { Component, computed, inject, signal } from '@angular/core';
import { toObservable, toSignal } from '@angular/core/rxjs-interop';
import { catchError, EMPTY, map, mergeMap, of } from 'rxjs';
import type { City } from '../../../tour/api.js';
import { ConditionControls, CONDITIONS } from '../conditions.js';
import { Source } from '../source/source.js';
import comboboxHtml from './city-combobox.html?raw';
import combobox from './city-combobox.ts?raw';
import { CitySearch } from './city-search.js';
import search from './city-search.ts?raw';

@Component({
  selector: 'app-search',
  imports: [CitySearch, ConditionControls, DecimalPipe, Source],
  templateUrl: './search-view.html',
})
export class SearchView {
  readonly files = { 'city-search.ts': search, 'city-combobox.ts': combobox, 'city-combobox.html': comboboxHtml };
  readonly conditions = CONDITIONS.search;
  readonly text = signal('');
  readonly #http = inject(HttpClient);

  /** Shows whichever answer came last. */
  readonly naive = toSignal(
    toObservable(this.text).pipe(
      map(text => text.trim()),
      mergeMap(query =>
        (query ? this.#http.get<City[]>('/api/search', { params: { q: query } }) : of([])).pipe(
          map(cities => ({ query, cities })),
          catchError(() => EMPTY),
        ),
      ),
    ),
    { initialValue: { query: '', cities: [] } },
  );
  readonly isStale = computed(() => this.naive().query !== '' && this.naive().query !== this.text().trim());
}
