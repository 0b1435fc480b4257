import { NgComponentOutlet } from '@angular/common';
import { Component, computed, effect, inject, signal, type Type } from '@angular/core';
import { Title } from '@angular/platform-browser';
import { CREDIT } from '../../tour/api.js';
import { AutosaveView } from './autosave/autosave-view.js';
import { BulkView } from './bulk/bulk-view.js';
import { ChartsView } from './charts/charts-view.js';
import { PlaygroundView } from './playground/playground-view.js';
import { SearchView } from './search/search-view.js';

@Component({
  selector: 'app-shell',
  imports: [NgComponentOutlet],
  host: { '(window:hashchange)': 'onNavigate()' },
  template: `
    <header>
      <span class="brand"><img src="icon.svg" alt="" width="28" height="28" />rxjs-sluice</span>
      <nav aria-label="Views">
        @for (view of views; track view.hash) {
          <a [href]="view.hash" [attr.aria-current]="view === current() ? 'page' : null">{{ view.name }}</a>
        }
      </nav>
    </header>
    <main><ng-container *ngComponentOutlet="current().component" /></main>
    <footer>{{ credit }}</footer>
  `,
})
export class Shell {
  readonly credit = CREDIT;
  readonly views: { hash: string; name: string; component: Type<unknown> }[] = [
    { hash: '#search', name: 'Search', component: SearchView },
    { hash: '#autosave', name: 'Autosave', component: AutosaveView },
    { hash: '#charts', name: 'Live charts', component: ChartsView },
    { hash: '#bulk', name: 'Bulk calls', component: BulkView },
    { hash: '#playground', name: 'Playground', component: PlaygroundView },
  ];
  readonly #hash = signal(location.hash);
  readonly current = computed(() => this.views.find(view => view.hash === this.#hash()) ?? this.views[0]);

  constructor() {
    const title = inject(Title);
    effect(() => title.setTitle(`${this.current().name} · rxjs-sluice`));
  }

  onNavigate(): void {
    this.#hash.set(location.hash);
  }
}
