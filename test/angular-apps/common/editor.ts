import { Component, inject } from '@angular/core';
import { Notes } from './saving';

/** A screen for the guide's service. */
@Component({
  selector: 'app-editor',
  template: `
    <textarea #box aria-label="Note" [value]="notes.draft()" (input)="notes.edit(box.value)"></textarea>
    <p role="status">
      @if (save.isPending()) {
        Saving…
      } @else if (save.error()) {
        Not saved. <button (click)="save.run(notes.draft())">Try again</button>
      } @else if (save.value()) {
        Saved as version {{ save.value()?.version }}
      }
    </p>
  `,
})
export class Editor {
  readonly notes = inject(Notes);
  readonly save = this.notes.save;
}
