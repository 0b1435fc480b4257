// The demo's server is as slow and as faulty as a request asks. That is added here, so that the views' code is an app's.
import type { HttpInterceptorFn } from '@angular/common/http';
import { Component, input, signal, type WritableSignal } from '@angular/core';
import { Slider } from './slider.js';

interface Conditions {
  latency: WritableSignal<number>;
  isFailing: WritableSignal<boolean>;
}

const conditions = (latency: number): Conditions => ({ latency: signal(latency), isFailing: signal(false) });

/** By the name of the endpoint. */
export const CONDITIONS = { search: conditions(1200), notes: conditions(800), rows: conditions(50) };

export const addConditions: HttpInterceptorFn = (request, next) => {
  const found = Object.entries(CONDITIONS).find(([name]) => request.url.startsWith(`/api/${name}`));
  if (!found) return next(request);
  const [, { latency, isFailing }] = found;
  return next(request.clone({ setParams: { latency: String(latency()), ...(isFailing() && { fail: '1' }) } }));
};

@Component({
  selector: 'app-conditions',
  imports: [Slider],
  template: `
    <app-slider label="Server latency" unit="ms" [min]="0" [max]="3000" [step]="50" [(value)]="of().latency" />
    <label class="choice">
      <input #box type="checkbox" [checked]="of().isFailing()" (change)="of().isFailing.set(box.checked)" />
      <ng-content />
    </label>
  `,
})
export class ConditionControls {
  readonly of = input.required<Conditions>();
}
