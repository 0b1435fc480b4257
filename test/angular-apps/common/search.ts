import { HttpClient } from '@angular/common/http';
import { Component, inject, signal } from '@angular/core';
import { typeaheadSignal } from 'rxjs-sluice/angular';

@Component({
  selector: 'app-search',
  template: `
    <input #box aria-label="City" (input)="text.set(box.value)" />
    <label><input #only type="checkbox" (change)="capitals.set(only.checked)" /> Capitals only</label>
    @if (cities().status === 'error') {
      <p>The search failed.</p>
    }
    <ul aria-label="Cities" [attr.aria-busy]="cities().status === 'loading'">
      @for (name of cities().results; track $index) {
        <li>{{ name }}</li>
      }
    </ul>
  `,
})
export class Search {
  readonly #http = inject(HttpClient);
  readonly text = signal('');
  readonly capitals = signal(false);
  readonly cities = typeaheadSignal(
    this.text,
    q => this.#http.get<string[]>('/api/cities', { params: { q, capitals: this.capitals() } }),
    { cache: 50, refresh: this.capitals },
  );
}
