import { Component, input, model } from '@angular/core';

let sliders = 0;

@Component({
  selector: 'app-slider',
  template: `
    <label [for]="id"
      >{{ label() }} <b aria-hidden="true">{{ value() }} {{ unit() }}</b></label
    >
    <input
      #range
      type="range"
      [id]="id"
      [min]="min()"
      [max]="max()"
      [step]="step()"
      [value]="value()"
      (input)="value.set(range.valueAsNumber)"
    />
  `,
})
export class Slider {
  readonly id = `slider-${sliders++}`;
  readonly label = input.required<string>();
  readonly min = input.required<number>();
  readonly max = input.required<number>();
  readonly step = input(1);
  readonly unit = input('');
  readonly value = model.required<number>();
}
