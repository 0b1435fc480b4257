// Copied beside the recipes in an app. It gives each a route, and a screen to those that print none.
import { AsyncPipe } from '@angular/common';
import { HttpClient } from '@angular/common/http';
import { Component, inject } from '@angular/core';
import { FormControl, ReactiveFormsModule } from '@angular/forms';
import { map, range, type Subscription } from 'rxjs';
import { autosaveRoute } from './autosave';
import { Bulk } from './bulk';
import { drawFeed } from './feed';
import { Finder } from './finder';
import { Outbox } from './outbox';
import { poll, unique } from './plain';
import { Products } from './products';
import { Uploads } from './uploads';

@Component({
  selector: 'app-feed',
  template: `
    <button (click)="start(canvas)">Start</button> <button (click)="drawing?.unsubscribe()">Stop</button>
    <canvas #canvas width="100" height="50"></canvas>
  `,
})
class Feed {
  drawing?: Subscription;

  /** A hundred quotes for each of fifty rows, in one burst. The last price of a row is its number. */
  start(canvas: HTMLCanvasElement) {
    const quotes$ = range(5000).pipe(map(n => ({ row: n % 50, price: (n % 50) + 99 - Math.floor(n / 50) })));
    this.drawing = drawFeed(quotes$, canvas).subscribe();
  }
}

@Component({
  selector: 'app-polling',
  imports: [AsyncPipe],
  template: '<button (click)="isOn = true">Start</button> @if (isOn) { <p>{{ count$ | async }}</p> }',
})
class Polling {
  readonly count$ = poll(inject(HttpClient).get<number>('/api/count'));
  isOn = false;
}

@Component({
  selector: 'app-validator',
  imports: [AsyncPipe, ReactiveFormsModule],
  template: '<input aria-label="Name" [formControl]="name" /> <p>{{ name.statusChanges | async }}</p>',
})
class Validator {
  readonly #http = inject(HttpClient);
  readonly name = new FormControl('', {
    validators: ({ value }) => (value ? null : { required: true }),
    asyncValidators: unique(name => this.#http.get<boolean>('/api/taken', { params: { name } })),
  });
}

export const screens = [
  { path: 'bulk', component: Bulk },
  { path: 'uploads', component: Uploads },
  autosaveRoute,
  { path: 'outbox', component: Outbox },
  { path: 'finder', component: Finder },
  { path: 'products', component: Products },
  { path: 'feed', component: Feed },
  { path: 'polling', component: Polling },
  { path: 'validator', component: Validator },
];
